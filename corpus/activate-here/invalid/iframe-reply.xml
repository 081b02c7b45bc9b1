<?xml version="1.0" encoding="utf-8"?>
<IFrameURLResponse>
  <Acknowledge>Success</Acknowledge>
  <TransactionId>Txhdk3d9fjpqmvgm</TransactionId>
  <OrderReferenceNo>V000000001</OrderReferenceNo>
  <OrderlineReferenceNo>A833BDCD-B6D1-BEB1-88DC-97E5AAB5FE3D</OrderlineReferenceNo>
  <ResponseMessage>Success</ResponseMessage>
  <IFrameURL>http://127.0.0.1:8080/showkey.aspx?sessionId=AR2D8UDZUW8QZLLJZZS26WQNWSXPKMY7CA7W6FYU&amp;displayType=</IFrameURL>
</IFrameURLResponse>
