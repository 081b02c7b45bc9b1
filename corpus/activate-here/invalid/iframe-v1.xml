<?xml version="1.0" encoding="utf-8"?>
<IFrameURLRequest>
  <AuthorisationCode>3f2b8c1e-5d47-4a90-b6e3-0c9d71a4e825</AuthorisationCode>
  <OrderReferenceNo>V000000001</OrderReferenceNo>
</IFrameURLRequest>