<?xml version="1.0" encoding="utf-8"?>
<OrderRequest RequestType="KEY">
  <Order>
    <Head>
      <AuthorisationCode>3f2b8c1e-5d47-4a90-b6e3-0c9d71a4e825</AuthorisationCode>
      <CustomerPurchaseOrder>Pobc5qzqwk9dr6cv</CustomerPurchaseOrder>
      <CustomerIdentificationNumber>123456</CustomerIdentificationNumber>
      <CountryCode>0044</CountryCode>
      <CurrencyCode>CZK</CurrencyCode>
      <Date>20300115</Date>
      <TransactionID>Txhdk3d9fjpqmvgm</TransactionID>
    </Head>
    <Body>
      <Line ID="1">
        <DistributorItemIdentifier>2669471</DistributorItemIdentifier>
        <ManufacturerItemIdentifier>AB-123CD</ManufacturerItemIdentifier>
        <Quantity>1</Quantity>
        <Price/>
        <EndUserDetail>
          <FirstName>Alder</FirstName>
          <LastName>Birch</LastName>
          <EmailAddress>wp3tqrhrzrzjq62w@example.com</EmailAddress>
        </EndUserDetail>
      </Line>
    </Body>
  </Order>
</OrderRequest>