// A storage policy: hold the load down to `above` MW, and recharge while it is under `below` MW.
// A share `reserve` of each store is kept for a loss of load.
fn storage(hour) {
    let short = max(-hour.surplus_mw, 0.0);
    let peak = max(hour.load_mw - param("above"), 0.0);
    let room = if short > 0.0 { 0.0 } else { max(param("below") - hour.load_mw, 0.0) };
    let answer = [];
    for store in hour.stores {
        let spare = max(store.stored_mwh - param("reserve", 0.0) * store.mwh, 0.0);
        let give = min(store.can_give_mw, max(short, min(peak, spare)));
        let take = if give > 0.0 { 0.0 } else { min(store.can_take_mw, room) };
        short = max(short - give, 0.0);
        peak = max(peak - give, 0.0);
        room -= take;
        answer.push(give - take);
    }
    answer
}
