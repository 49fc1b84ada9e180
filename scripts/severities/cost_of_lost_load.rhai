// What the load that a state loses costs for each hour that it lasts.
//
// price:  the value of lost load, per MWh (10000)
// prices: the buses that have another price, by number, such as {3: 4300, 6: 25000}
const PRICE = param("price", 10000.0);
const PRICES = param("prices", #{});

fn severity(state) {
    let cost = PRICE * state.shed_mw;
    for id in PRICES.keys() {
        cost += (PRICES[id] - PRICE) * state.bus(id).shed_mw;
    }
    cost
}

fn describe() {
    #{ risk: #{ unit: "money/h", meaning: "Expected cost of lost load" } }
}
