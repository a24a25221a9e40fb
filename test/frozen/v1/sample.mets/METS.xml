<?xml version="1.0" encoding="UTF-8"?>
<mets xmlns="http://www.loc.gov/METS/" xmlns:xlink="http://www.w3.org/1999/xlink" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:premis="http://www.loc.gov/premis/v3" OBJID="T-1" LABEL="Tides" TYPE="AIP">
  <metsHdr CREATEDATE="2026-12-19T23:22:43Z">
    <agent ROLE="CREATOR" TYPE="OTHER" OTHERTYPE="SOFTWARE"><name>arcpipe 0.1.0</name></agent>
  </metsHdr>
  <amdSec>
    <techMD ID="object-1"><mdWrap MDTYPE="PREMIS:OBJECT"><xmlData><premis:object xsi:type="premis:file" version="3.0"><premis:objectIdentifier><premis:objectIdentifierType>local</premis:objectIdentifierType><premis:objectIdentifierValue>file-1</premis:objectIdentifierValue></premis:objectIdentifier><premis:objectCharacteristics><premis:compositionLevel>0</premis:compositionLevel><premis:fixity><premis:messageDigestAlgorithm>SHA-256</premis:messageDigestAlgorithm><premis:messageDigest>6db1975d0aece9928599a14a6397e76815a0b23af202463503087f6d774aabdd</premis:messageDigest></premis:fixity><premis:size>9001</premis:size><premis:format><premis:formatDesignation><premis:formatName>text/plain</premis:formatName></premis:formatDesignation></premis:format></premis:objectCharacteristics><premis:originalName>levels.txt</premis:originalName></premis:object></xmlData></mdWrap></techMD>
    <techMD ID="object-2"><mdWrap MDTYPE="PREMIS:OBJECT"><xmlData><premis:object xsi:type="premis:file" version="3.0"><premis:objectIdentifier><premis:objectIdentifierType>local</premis:objectIdentifierType><premis:objectIdentifierValue>file-2</premis:objectIdentifierValue></premis:objectIdentifier><premis:objectCharacteristics><premis:compositionLevel>0</premis:compositionLevel><premis:fixity><premis:messageDigestAlgorithm>SHA-256</premis:messageDigestAlgorithm><premis:messageDigest>e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855</premis:messageDigest></premis:fixity><premis:size>0</premis:size><premis:format><premis:formatDesignation><premis:formatName>application/octet-stream</premis:formatName></premis:formatDesignation></premis:format></premis:objectCharacteristics><premis:originalName>none</premis:originalName></premis:object></xmlData></mdWrap></techMD>
    <techMD ID="object-3"><mdWrap MDTYPE="PREMIS:OBJECT"><xmlData><premis:object xsi:type="premis:file" version="3.0"><premis:objectIdentifier><premis:objectIdentifierType>local</premis:objectIdentifierType><premis:objectIdentifierValue>file-3</premis:objectIdentifierValue></premis:objectIdentifier><premis:objectCharacteristics><premis:compositionLevel>0</premis:compositionLevel><premis:fixity><premis:messageDigestAlgorithm>SHA-256</premis:messageDigestAlgorithm><premis:messageDigest>f6a9d447c42951234a047da4c260727e0b74426ef6042ade2f726dddd32a829c</premis:messageDigest></premis:fixity><premis:size>21</premis:size><premis:format><premis:formatDesignation><premis:formatName>text/plain</premis:formatName></premis:formatDesignation></premis:format></premis:objectCharacteristics><premis:originalName>notes/é.txt</premis:originalName></premis:object></xmlData></mdWrap></techMD>
    <rightsMD ID="metadata-1"><mdRef LOCTYPE="URL" xlink:href="metadata/rights.xml" LABEL="rights.xml" MIMETYPE="application/xml" MDTYPE="OTHER" OTHERMDTYPE="rights" SIZE="28" CHECKSUM="3f6c3aed48f7cd16591cfe53ec0d8f2aecdc3554b09f6e6bb8224ad2516862bb" CHECKSUMTYPE="SHA-256"/></rightsMD>
    <digiprovMD ID="event-1"><mdWrap MDTYPE="PREMIS:EVENT"><xmlData><premis:event version="3.0"><premis:eventIdentifier><premis:eventIdentifierType>local</premis:eventIdentifierType><premis:eventIdentifierValue>event-1</premis:eventIdentifierValue></premis:eventIdentifier><premis:eventType>information package creation</premis:eventType><premis:eventDateTime>2026-12-19T23:22:43Z</premis:eventDateTime><premis:eventDetailInformation><premis:eventDetail>Converted from plain to mets, with a fixity check</premis:eventDetail></premis:eventDetailInformation><premis:eventOutcomeInformation><premis:eventOutcome>success</premis:eventOutcome></premis:eventOutcomeInformation><premis:linkingAgentIdentifier><premis:linkingAgentIdentifierType>software</premis:linkingAgentIdentifierType><premis:linkingAgentIdentifierValue>arcpipe 0.1.0</premis:linkingAgentIdentifierValue></premis:linkingAgentIdentifier><premis:linkingObjectIdentifier><premis:linkingObjectIdentifierType>UUID</premis:linkingObjectIdentifierType><premis:linkingObjectIdentifierValue>e58ec8ae-28d5-43c0-98ef-375e1337d373</premis:linkingObjectIdentifierValue></premis:linkingObjectIdentifier></premis:event></xmlData></mdWrap></digiprovMD>
    <digiprovMD ID="arcpipe-record">
      <mdWrap MDTYPE="OTHER" OTHERMDTYPE="arcpipe carried record">
        <xmlData>
          <arcpipe:record xmlns:arcpipe="urn:x-arcpipe:carried-record">
            {"version":1,
            "package":{"name":"sample","title":"Tides","uuid":"e58ec8ae-28d5-43c0-98ef-375e1337d373","created":"2026-12-19T23:22:43Z","identifiers":[{"type":"local","value":"T-1"}],"relations":[],"structure":[],"history":[{"time":"2026-12-19T23:22:43Z","from":"plain","to":"mets","agent":"arcpipe 0.1.0"}],"properties":{},"metadata":[{"kind":"rights","name":"rights.xml","mediaType":"application/xml","at":"metadata/rights.xml","sha256":"3f6c3aed48f7cd16591cfe53ec0d8f2aecdc3554b09f6e6bb8224ad2516862bb"}],"origin":{"format":"plain","isAmended":true},"base":"data","damage":[]},
            "entries":[
            {"path":"","kind":"folder","mode":493,"modified":1580608922000000}
            ,{"path":"notes","kind":"folder","mode":493,"modified":1580608922000000}
            ,{"path":"levels.txt","mode":420,"modified":1580608922000000}
            ,{"path":"none","mode":420,"modified":1580608922000000}
            ,{"path":"notes/\u00e9.txt","mode":420,"modified":1580608922000000}
            ],"sha256":"d5519fa3cf538ef38a4d29c0881614876eaeb6bc8e5a1e3a739352d7af310f55"}
          </arcpipe:record>
        </xmlData>
      </mdWrap>
    </digiprovMD>
  </amdSec>
  <fileSec>
    <fileGrp USE="master">
      <file ID="file-1" MIMETYPE="text/plain" SIZE="9001" ADMID="object-1" CHECKSUM="6db1975d0aece9928599a14a6397e76815a0b23af202463503087f6d774aabdd" CHECKSUMTYPE="SHA-256"><FLocat LOCTYPE="URL" xlink:href="data/levels.txt"/></file>
      <file ID="file-2" MIMETYPE="application/octet-stream" SIZE="0" ADMID="object-2" CHECKSUM="e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855" CHECKSUMTYPE="SHA-256"><FLocat LOCTYPE="URL" xlink:href="data/none"/></file>
      <file ID="file-3" MIMETYPE="text/plain" SIZE="21" ADMID="object-3" CHECKSUM="f6a9d447c42951234a047da4c260727e0b74426ef6042ade2f726dddd32a829c" CHECKSUMTYPE="SHA-256"><FLocat LOCTYPE="URL" xlink:href="data/notes/%C3%A9.txt"/></file>
    </fileGrp>
  </fileSec>
  <structMap TYPE="logical">
    <div TYPE="Package" LABEL="Tides" ADMID="metadata-1 event-1">
      <div TYPE="Representation">
        <div TYPE="ContentObject" LABEL="levels.txt"><fptr FILEID="file-1"/></div>
        <div TYPE="ContentObject" LABEL="none"><fptr FILEID="file-2"/></div>
        <div TYPE="Division" LABEL="notes">
          <div TYPE="ContentObject" LABEL="é.txt"><fptr FILEID="file-3"/></div>
        </div>
      </div>
    </div>
  </structMap>
</mets>
