<?xml version="1.0" encoding="UTF-8"?>
<t xmlns="urn:t">only page 2</t>
