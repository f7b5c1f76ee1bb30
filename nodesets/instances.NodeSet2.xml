<?xml version="1.0" encoding="utf-8"?>
<!-- Loaded before DI, so that the cards' namespace has index 2. The server fills it from its configuration. -->
<UANodeSet xmlns="http://opcfoundation.org/UA/2011/03/UANodeSet.xsd">
  <NamespaceUris>
    <Uri>urn:pcidio-opcua:io</Uri>
  </NamespaceUris>
  <Models>
    <Model ModelUri="urn:pcidio-opcua:io" Version="1.0.0" PublicationDate="2026-12-21T00:00:00Z" />
  </Models>
</UANodeSet>
