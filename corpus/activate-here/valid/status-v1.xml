<?xml version="1.0" encoding="utf-8"?>
<OrderStatusRequest>
  <AuthorisationCode>3f2b8c1e-5d47-4a90-b6e3-0c9d71a4e825</AuthorisationCode>
  <CustomerIdentificationNumber>123456</CustomerIdentificationNumber>
  <CountryCode>0044</CountryCode>
  <OrderReferenceNo>V000000001</OrderReferenceNo>
  <TransactionId/>
</OrderStatusRequest>