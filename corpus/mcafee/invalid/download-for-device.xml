<?xml version="1.0" encoding="utf-8"?>
<PARTNERCONTEXT>
  <HEADER>
  </HEADER>
  <DATA>
    <CUSTOMERCONTEXT ID="Wphdk3d9fjpqmvgm" REQUESTTYPE="PRODUCTDOWNLOAD">
      <ORDER>
        <ITEMS>
          <ITEM SKU="101-52747-livesafe">
            <DEVICETYPE>Phone</DEVICETYPE>
          </ITEM>
        </ITEMS>
      </ORDER>
    </CUSTOMERCONTEXT>
  </DATA>
</PARTNERCONTEXT>