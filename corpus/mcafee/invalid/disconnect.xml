<?xml version="1.0" encoding="utf-8"?>
<PARTNERCONTEXT>
  <HEADER>
    <PARTNER PARTNER_ID="101"/>
  </HEADER>
  <DATA>
    <CUSTOMERCONTEXT ID="Wphdk3d9fjpqmvgm" REQUESTTYPE="UPDATE">
      <ACCOUNT/>
      <ORDER PARTNERREF="Rfjnqwkkqsdqtmzj" REF="">
        <ITEMS>
        </ITEMS>
      </ORDER>
    </CUSTOMERCONTEXT>
  </DATA>
</PARTNERCONTEXT>