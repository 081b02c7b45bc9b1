<?xml version="1.0" encoding="utf-8"?>
<OrderValidationRequest RequestType="STD" MessageVersion="2.0">
  <Order>
    <Head>
      <AuthorisationCode>3f2b8c1e-5d47-4a90-b6e3-0c9d71a4e825</AuthorisationCode>
      <CountryCode>0044</CountryCode>
    </Head>
    <Body>
      <Line>
        <DistributorItemIdentifier>2669471</DistributorItemIdentifier>
        <ManufacturerItemIdentifier>AB-123CD</ManufacturerItemIdentifier>
        <Price>1504.35</Price>
      </Line>
    </Body>
  </Order>
</OrderValidationRequest>