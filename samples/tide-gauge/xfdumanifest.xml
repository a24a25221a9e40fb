<?xml version="1.0" encoding="UTF-8"?>
<xfdu:XFDU xmlns:xfdu="urn:ccsds:schema:xfdu:1" textInfo="Two days at a tide gauge">
  <informationPackageMap>
    <xfdu:contentUnit textInfo="Readings">
      <xfdu:contentUnit textInfo="First day"><dataObjectPointer dataObjectID="day1"/></xfdu:contentUnit>
      <xfdu:contentUnit textInfo="Second day"><dataObjectPointer dataObjectID="day2"/></xfdu:contentUnit>
    </xfdu:contentUnit>
  </informationPackageMap>
  <metadataSection>
    <metadataObject ID="columns" category="REP" classification="SYNTAX">
      <metadataReference locatorType="URL" href="./support/columns.txt" mimeType="text/plain"/>
    </metadataObject>
  </metadataSection>
  <dataObjectSection>
    <dataObject ID="day1" repID="columns">
      <byteStream mimeType="text/csv" size="195">
        <fileLocation locatorType="URL" href="./data/day-1.csv"/>
        <checksum checksumName="MD5">5b9cdef4326022f3af212c2ad0c0abee</checksum>
      </byteStream>
    </dataObject>
    <dataObject ID="day2" repID="columns">
      <byteStream mimeType="text/csv" size="195">
        <fileLocation locatorType="URL" href="./data/day-2.csv"/>
        <checksum checksumName="MD5">cc8e1dec6fba762ee3f5ca7e9e30787b</checksum>
      </byteStream>
    </dataObject>
  </dataObjectSection>
</xfdu:XFDU>
