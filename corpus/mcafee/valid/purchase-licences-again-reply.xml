<?xml version="1.0" encoding="utf-8"?>
<PARTNERRESPONSECONTEXT>
  <HEADER>
    <PARTNER PARTNER_ID="101"/>
  </HEADER>
  <DATA>
    <RESPONSECONTEXT ID="Wphdk3d9fjpqmvgm">
      <RETURNCODE>5001</RETURNCODE>
      <RETURNDESC>Transaction success: Warning, Email Address Exists.</RETURNDESC>
      <ORDER PARTNERREF="Rfgjjshjnkm4ntbb" REF="NCS1000003">
        <ITEMS>
          <ITEM SKU="101-50-mis" EXPDT="2030-03-15">
            <PRODUCTKEY>XTH2A225VFCFA5DNTSTXV257SPCECXR6</PRODUCTKEY>
          </ITEM>
        </ITEMS>
      </ORDER>
      <ACCOUNT>
        <EMAILADDRESS>wpbc5qzqwk9dr6cv@example.com</EMAILADDRESS>
        <PASSWORD>Pw73tqrhrzrz</PASSWORD>
      </ACCOUNT>
    </RESPONSECONTEXT>
  </DATA>
</PARTNERRESPONSECONTEXT>
