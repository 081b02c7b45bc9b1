fn createOrder(request) {
    if request.item == "GONE" {
        return "sold-out";
    }
    #{ rules: "created", reply: #{ id: token(6), item: request.item } }
}
