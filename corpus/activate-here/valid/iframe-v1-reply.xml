<?xml version="1.0" encoding="utf-8"?>
<IFrameURLResponse>
  <Acknowledge>Success</Acknowledge>
  <TransactionId>Txhdk3d9fjpqmvgm</TransactionId>
  <OrderReferenceNo>V000000001</OrderReferenceNo>
  <OrderlineReferenceNo>1</OrderlineReferenceNo>
  <ResponseCode>3000</ResponseCode>
  <ResponseMessage>Success</ResponseMessage>
  <IFrameURL>http://127.0.0.1:8080/showkey.aspx?sessionId=QLAR2D8UDZUW8QZLLJZZS26WQNWSXPKMY7CA7W6F&amp;displayType=</IFrameURL>
</IFrameURLResponse>
