<?xml version="1.0" encoding="utf-8"?>
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/"><soap:Body><makeBulkPurchase xmlns="urn:qpass-PurchaseTypes"/></soap:Body></soap:Envelope>