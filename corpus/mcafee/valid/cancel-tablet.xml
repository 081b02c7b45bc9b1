<?xml version="1.0" encoding="utf-8"?>
<PARTNERCONTEXT>
  <HEADER>
    <PARTNER PARTNER_ID="101"/>
  </HEADER>
  <DATA>
    <CUSTOMERCONTEXT ID="Wphdk3d9fjpqmvgm" REQUESTTYPE="UPDATE">
      <ACCOUNT/>
      <ORDER PARTNERREF="Rfgjjshjnkm4ntbb" REF="">
        <ITEMS>
          <ITEM SKU="101-50-mws" QTY="1" ACTION="CN">
            <PRODUCTKEY>XTH2A225VFCFA5DNTSTXV257SPCECXR6</PRODUCTKEY>
            <TABLET/>
          </ITEM>
        </ITEMS>
      </ORDER>
    </CUSTOMERCONTEXT>
  </DATA>
</PARTNERCONTEXT>