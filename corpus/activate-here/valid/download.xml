<?xml version="1.0" encoding="utf-8"?>
<DownloadURLRequest MessageVersion="2.0">
  <TenantId/>
  <AuthorisationCode>3f2b8c1e-5d47-4a90-b6e3-0c9d71a4e825</AuthorisationCode>
  <CustomerIdentificationNumber>123456</CustomerIdentificationNumber>
  <CountryCode>0044</CountryCode>
  <Culture>cs-CZ</Culture>
  <OrderReferenceNo>V000000001</OrderReferenceNo>
  <OrderlineReferenceNo>A833BDCD-B6D1-BEB1-88DC-97E5AAB5FE3D</OrderlineReferenceNo>
</DownloadURLRequest>