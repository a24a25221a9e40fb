<?xml version="1.0" encoding="UTF-8"?>
<xfdu:XFDU xmlns:xfdu="urn:ccsds:schema:xfdu:1" objID="T-1" textInfo="Tides">
  <packageHeader ID="header">
    <volumeInfo>
      <specificationVersion>1.0</specificationVersion>
    </volumeInfo>
  </packageHeader>
  <informationPackageMap packageType="AIP">
    <xfdu:contentUnit unitType="Package" textInfo="Tides" pdiID="metadata-1">
      <xfdu:contentUnit unitType="Preservation Representation">
        <xfdu:contentUnit unitType="Content Object" textInfo="levels.txt"><dataObjectPointer dataObjectID="file-1"/></xfdu:contentUnit>
        <xfdu:contentUnit unitType="Content Object" textInfo="none"><dataObjectPointer dataObjectID="file-2"/></xfdu:contentUnit>
        <xfdu:contentUnit unitType="Division" textInfo="notes">
          <xfdu:contentUnit unitType="Content Object" textInfo="é.txt"><dataObjectPointer dataObjectID="file-3"/></xfdu:contentUnit>
        </xfdu:contentUnit>
      </xfdu:contentUnit>
    </xfdu:contentUnit>
  </informationPackageMap>
  <metadataSection>
    <metadataObject ID="metadata-1" category="PDI" classification="OTHER" otherClass="rights"><metadataReference locatorType="URL" href="./metadata/rights.xml" mimeType="application/xml" textInfo="rights.xml"/></metadataObject>
    <metadataObject ID="arcpipe-record" category="PDI" classification="OTHER" otherClass="arcpipe carried record">
      <metadataWrap ID="arcpipe-record-data" mimeType="application/xml">
        <xmlData>
          <arcpipe:record xmlns:arcpipe="urn:x-arcpipe:carried-record">
            {"version":1,
            "package":{"name":"sample","title":"Tides","uuid":"e58ec8ae-28d5-43c0-98ef-375e1337d373","created":"2026-12-19T23:22:43Z","identifiers":[{"type":"local","value":"T-1"}],"relations":[],"structure":[],"history":[{"time":"2026-12-19T23:22:43Z","from":"plain","to":"xfdu","agent":"arcpipe 0.1.0"}],"properties":{},"metadata":[{"kind":"rights","name":"rights.xml","mediaType":"application/xml","at":"metadata/rights.xml","sha256":"3f6c3aed48f7cd16591cfe53ec0d8f2aecdc3554b09f6e6bb8224ad2516862bb"}],"origin":{"format":"plain","isAmended":true},"base":"data","damage":[]},
            "entries":[
            {"path":"","kind":"folder","mode":493,"modified":1580608922000000}
            ,{"path":"notes","kind":"folder","mode":493,"modified":1580608922000000}
            ,{"path":"levels.txt","mode":420,"modified":1580608922000000}
            ,{"path":"none","mode":420,"modified":1580608922000000}
            ,{"path":"notes/\u00e9.txt","mode":420,"modified":1580608922000000}
            ],"sha256":"8c7c89d7a6800e982e432ed718d8078d37071b10b0af838b3b374ca9b641d763"}
          </arcpipe:record>
        </xmlData>
      </metadataWrap>
    </metadataObject>
  </metadataSection>
  <dataObjectSection>
    <dataObject ID="file-1"><byteStream mimeType="text/plain" size="9001"><fileLocation locatorType="URL" href="./data/levels.txt"/><checksum checksumName="SHA-256">6db1975d0aece9928599a14a6397e76815a0b23af202463503087f6d774aabdd</checksum></byteStream></dataObject>
    <dataObject ID="file-2"><byteStream mimeType="application/octet-stream" size="0"><fileLocation locatorType="URL" href="./data/none"/><checksum checksumName="SHA-256">e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855</checksum></byteStream></dataObject>
    <dataObject ID="file-3"><byteStream mimeType="text/plain" size="21"><fileLocation locatorType="URL" href="./data/notes/%C3%A9.txt"/><checksum checksumName="SHA-256">f6a9d447c42951234a047da4c260727e0b74426ef6042ade2f726dddd32a829c</checksum></byteStream></dataObject>
  </dataObjectSection>
</xfdu:XFDU>
