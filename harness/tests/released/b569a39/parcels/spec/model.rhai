// The parcel service's business rules. Each function answers the operation of its name. It gets the request's values
// as text, by path, and keeps what it must remember in `this`.

fn bookParcel(request) {
    if request.speed == "EXPRESS" && parse_int(request.grams) > 5000 {
        return "too-heavy";
    }

    // The service issues ids of its own, which then stand for these.
    let id = "P" + serial();
    let recipient = #{
        name: request["recipient/name"],
        street: request["recipient/street"],
        country: request["recipient/country"],
        phone: request["recipient/phone"],
    };
    this[id] = #{ parcelId: id, recipient: recipient, speed: request.speed, status: "BOOKED" };
    #{ rules: "done", reply: #{ parcelId: id, recipient: recipient } }
}

fn trackParcel(request) {
    if request.parcelId !in this {
        return "unknown-parcel";
    }
    #{ rules: "done", reply: this[request.parcelId] }
}

fn cancelParcel(request) {
    if request.parcelId !in this {
        return "unknown-parcel";
    }
    if this[request.parcelId].status == "CANCELLED" {
        return "cancelled-once";
    }
    this[request.parcelId].status = "CANCELLED";
    "done"
}
