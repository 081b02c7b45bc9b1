<?xml version="1.0" encoding="iso-8859-1"?>
<OrderResponse>
  <Acknowledge>Success</Acknowledge>
  <TransactionId>Txhdk3d9fjpqmvgm</TransactionId>
  <OrderReferenceNo>V000000001</OrderReferenceNo>
  <ResponseCode>0</ResponseCode>
  <ResponseMessage>None</ResponseMessage>
  <URLS>
    <URL>https://download.example.com/key_and_url/install</URL>
  </URLS>
</OrderResponse>
