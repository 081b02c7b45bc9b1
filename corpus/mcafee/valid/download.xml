<?xml version="1.0" encoding="utf-8"?>
<PARTNERCONTEXT>
  <HEADER>
    <PARTNER PARTNER_ID="101"/>
  </HEADER>
  <DATA>
    <CUSTOMERCONTEXT ID="Wphdk3d9fjpqmvgm" REQUESTTYPE="PRODUCTDOWNLOAD">
      <ORDER>
        <ITEMS>
          <ITEM SKU="101-52747-livesafe"/>
        </ITEMS>
      </ORDER>
    </CUSTOMERCONTEXT>
  </DATA>
</PARTNERCONTEXT>