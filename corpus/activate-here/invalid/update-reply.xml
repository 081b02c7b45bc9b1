<?xml version="1.0" encoding="utf-8"?>
<UpdateOrderResponse MessageVersion="2.0">
  <AcknowledgeId>1</AcknowledgeId>
  <Acknowledge>Success</Acknowledge>
  <TransactionId>Txhdk3d9fjpqmvgm</TransactionId>
  <OrderReferenceNo>V000000001</OrderReferenceNo>
  <ResponseMessage>Success</ResponseMessage>
</UpdateOrderResponse>
