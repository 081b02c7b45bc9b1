"""Buys an item with the client certificate, then refunds it twice. Prints each code."""

import sys

import requests
import zeep

session = requests.Session()
session.trust_env = False
session.verify, session.cert = "ca.pem", ("client.pem", "client.key")


def service(name):
    url = f"{sys.argv[1]}/{name.lower()}/services/{name}Port?wsdl"
    return zeep.Client(url, transport=zeep.Transport(session=session)).service


buyer = {"credentialType": "msisdn", "id": "2065550142"}
bought = service("PurchaseWebService").makePurchase(
    userCredentials=buyer,
    vendorProductId="ringtone1",
    quantity=1,
    merchantName="Example Sounds",
    shortCode=4242,
    campaignId=7001,
    description="Morning Bells",
)
print(bought.responseCode, bought.price)
care = service("SubscriptionAndRefundManagementWebService")
for _ in range(2):
    print(care.refund(endUserCredentials=buyer, activityId=bought.purchaseIdentifier, reasonId="11").responseCode)
