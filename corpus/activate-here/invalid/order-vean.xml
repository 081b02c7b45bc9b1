<?xml version="1.0" encoding="utf-8"?>
<OrderRequest RequestType="VEAN" MessageVersion="2.0">
  <Order>
    <Head>
      <AuthorisationCode>3f2b8c1e-5d47-4a90-b6e3-0c9d71a4e825</AuthorisationCode>
      <CustomerIdentificationNumber>123456</CustomerIdentificationNumber>
      <CountryCode>0044</CountryCode>
      <Culture>cs-CZ</Culture>
      <CurrencyCode>CZK</CurrencyCode>
      <Date>20300115</Date>
      <TransactionId>Txmcdgz32nz335sj</TransactionId>
      <CustomerPurchaseOrder>Pogjjshjnkm4ntbb</CustomerPurchaseOrder>
    </Head>
    <Body>
      <Line ID="1">
        <DistributorItemIdentifier/>
        <ManufacturerItemIdentifier/>
        <VoucherEAN>ECXR6FSBPJJQDQC9</VoucherEAN>
        <Quantity/>
        <Price/>
        <EndUserDetail>
          <FirstName>Alder</FirstName>
          <LastName>Birch</LastName>
        </EndUserDetail>
      </Line>
    </Body>
  </Order>
</OrderRequest>