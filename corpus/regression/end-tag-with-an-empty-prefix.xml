<?xml version="1.0" encoding="utf-8"?>
<VoucherRedemptionResponse MessageVersion="2.0">
  <AcknowledgeId>1</AcknowledgeId>
  <Acknowledge>Success</Acknowledge>
  <TransactionId>Txhdk3d9fjpqmvgm</TransactionId>
  <OrderReferenceNo>V000000001</OrderReferenceNo>
  <OrderlineReferenceNo>A833BDCD-B6D1-BEB1-88DC-97E5AAB5FE3D</OrderlineReferenceNo>
  <ResponseMessage>Voucher Redeemed</ResponseMessage>
</:VoucherRedemptionResponse>
