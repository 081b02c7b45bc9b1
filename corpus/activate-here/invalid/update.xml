<?xml version="1.0" encoding="utf-8"?>
<UpdateOrderRequest MessageVersion="2.0">
  <AuthorisationCode>3f2b8c1e-5d47-4a90-b6e3-0c9d71a4e825</AuthorisationCode>
  <CustomerIdentificationNumber>123456</CustomerIdentificationNumber>
  <CountryCode>0044</CountryCode>
  <OrderReferenceNo>V000000001</OrderReferenceNo>
  <TransactionId/>
  <CustomerPurchaseOrder/>
  <Email ResendEmail="0" ResetPassword="0" ChangeEmail="1">
    <CurrentEmail>wp3tqrhrzrzjq62w@example.com</CurrentEmail>
  </Email>
</UpdateOrderRequest>