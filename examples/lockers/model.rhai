// The business rules of the lockers. Each function answers one message: it gets the request's values as text, keeps
// what it must remember in `this`, and returns the rules that applied, with the reply's values.

fn start() {
    #{ parcels: #{} }
}

fn reserve(request) {
    let rules = [];
    if request.site != fixture("site") {
        rules.push("unknown");
    }
    // A parcel that has been collected still counts.
    if request.parcel in this.parcels {
        rules.push("taken");
    }
    if !rules.is_empty() {
        return rules;
    }

    // An endpoint invents PINs of its own, which then stand for these.
    let pin = token(8);
    this.parcels[request.parcel] = #{ pin: pin, is_waiting: true };
    #{ rules: "reserve", reply: #{ pin: pin, recipient: request.recipient } }
}

fn collect(request) {
    let parcel = this.parcels[request.parcel];
    if parcel == () || !parcel.is_waiting || parcel.pin != request.pin {
        return "unknown";
    }

    this.parcels[request.parcel].is_waiting = false;
    "collect"
}
