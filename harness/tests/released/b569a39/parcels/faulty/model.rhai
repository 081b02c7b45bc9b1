// A parcel service with four mistakes. The WSDL alone is enough to find the first two. The other two break business
// rules, and take the model in ../spec.

fn bookParcel(request) {
    // One: the express courier's code takes the optional phone number for granted.
    if request.speed == "EXPRESS" && "recipient/phone" !in request {
        return "crash";
    }
    // Three: an express parcel is not weighed.

    let id = "P" + serial();
    let recipient = #{};
    for field in ["name", "street", "country", "phone"] {
        recipient[field] = request["recipient/" + field];
    }

    // Two: the column for the name is narrower than the schema says.
    let stored = recipient;
    stored.name.truncate(24);
    this[id] = #{ parcelId: id, recipient: stored, speed: request.speed, status: "BOOKED" };
    #{ rules: "done", reply: #{ parcelId: id, recipient: recipient } }
}

fn trackParcel(request) {
    if request.parcelId in this { #{ rules: "done", reply: this[request.parcelId] } } else { "unknown-parcel" }
}

fn cancelParcel(request) {
    if request.parcelId !in this {
        return "unknown-parcel";
    }
    // Four: a parcel can be cancelled again.
    this[request.parcelId].status = "CANCELLED";
    "done"
}
