<?xml version="1.0" encoding="utf-8"?>
<ownershipEvent type="failure" timestamp="2030-01-15T12:00:00+00:00">
  <ownerIdentifier>acct_2066913355_gateway.example.com</ownerIdentifier>
  <purchaseDate>2030-01-15T12:00:00+00:00</purchaseDate>
  <productIdentifier>traffic</productIdentifier>
  <purchaseActivityIdentifier/>
  <instanceIdentifier/>
  <minIdentifier>2066913355</minIdentifier>
  <sequenceNumber>6913355602750</sequenceNumber>
  <reasonCode>0</reasonCode>
</ownershipEvent>