<?xml version="1.0" encoding="utf-8"?>
<ownershipEvent type="revoke" timestamp="2030-01-15T12:00:00+00:00" effective="2030-01-15T12:00:00+00:00">
  <ownerIdentifier>acct_2066913355_gateway.example.com</ownerIdentifier>
  <purchaseDate>2030-01-15T12:00:00+00:00</purchaseDate>
  <productIdentifier>traffic</productIdentifier>
  <purchaseActivityIdentifier>Wphdk3d9fjpqmvgm/k+7Q=</purchaseActivityIdentifier>
  <instanceIdentifier/>
  <minIdentifier>2066913355</minIdentifier>
  <sequenceNumber>6913355602750</sequenceNumber>
  <reasonCode>2000</reasonCode>
  <reasonMessage>Refunded</reasonMessage>
  <vendorPurchaseIdentifier>Rfbc5qzqwk9dr6cv</vendorPurchaseIdentifier>
  <authenticationCredential>K7M2Q</authenticationCredential>
</ownershipEvent>