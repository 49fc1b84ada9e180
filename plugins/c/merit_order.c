/* A dispatch stage in C: the cheapest units first, and equal prices sharing by size.
 *
 *     cc -shared -fPIC -O2 -I plugins/include plugins/c/merit_order.c -o libmerit_order.so -lm
 *
 * In a study: `dispatch: {plugin: merit_order, params: {loading: 0.9}}`. No unit is run above the
 * share `loading` of its capacity, 1 by default; the slack takes what that leaves.
 */
#include <stdlib.h>

#include "gridrisk.h"

typedef struct Offer {
    double price;
    size_t unit;
} Offer;

typedef struct MeritOrder {
    double loading;
    size_t count;
    Offer offers[]; /* cheapest first */
} MeritOrder;

static int by_price(const void *left, const void *right) {
    const Offer *a = left, *b = right;
    return a->price != b->price ? (a->price > b->price ? 1 : -1) : (a->unit > b->unit ? 1 : -1);
}

/* The same price on units of different sizes comes with different rounding. */
static bool same_price(const Offer *cheaper, const Offer *dearer) {
    return dearer->price - cheaper->price <= 1e-9 * fabs(dearer->price);
}

static int32_t create(const GridriskStudy *study, GridriskInstance *instance, GridriskError *error) {
    double loading = gridrisk_number(study, "loading", 1.0);
    if (!(loading > 0.0 && loading <= 1.0))
        return gridrisk_fail(error, 0, "`loading` must be above 0 and at most 1");

    MeritOrder *order = malloc(sizeof *order + study->unit_count * sizeof(Offer));
    if (!order) return gridrisk_fail(error, 0, "out of memory");
    order->loading = loading;
    order->count = 0;
    for (size_t unit = 0; unit < study->unit_count; unit++)
        if (study->units[unit].p_max > 0.0)
            order->offers[order->count++] = (Offer){study->units[unit].price, unit};
    qsort(order->offers, order->count, sizeof(Offer), by_price);
    instance->data = order;
    return 0;
}

static void dispatch_island(const MeritOrder *order, const GridriskStudy *study,
                            const GridriskState *state, size_t island, double *pg) {
    double uncovered = state->islands[island].load_mw;
    for (size_t first = 0, end; first < order->count && uncovered > 0.0; first = end) {
        double capacity = 0.0;
        for (end = first; end < order->count && same_price(&order->offers[first], &order->offers[end]); end++) {
            size_t unit = order->offers[end].unit;
            if (state->buses[study->units[unit].bus].island == island) capacity += state->units[unit].capacity;
        }
        if (capacity == 0.0) continue;

        double share = uncovered < order->loading * capacity ? uncovered / capacity : order->loading;
        for (size_t offer = first; offer < end; offer++) {
            size_t unit = order->offers[offer].unit;
            if (state->buses[study->units[unit].bus].island == island)
                pg[unit] = share * state->units[unit].capacity;
        }
        uncovered -= order->loading * capacity;
    }
}

static int32_t run(void *data, const GridriskStudy *study, const GridriskState *states,
                   GridriskAnswer *answers, size_t count, GridriskError *error) {
    (void)error;
    for (size_t i = 0; i < count; i++) {
        for (size_t unit = 0; unit < study->unit_count; unit++) gridrisk_push(&answers[i].pg, 0.0);
        for (size_t island = 0; island < states[i].island_count; island++)
            dispatch_island(data, study, &states[i], island, answers[i].pg.values);
    }
    return 0;
}

GRIDRISK_EXPORT const GridriskPlugin *gridrisk_plugin(void) {
    static const GridriskPlugin plugin = {
        .abi_version = GRIDRISK_ABI_VERSION,
        .stage = GRIDRISK_STAGE_DISPATCH,
        .params = "loading",
        .create = create,
        .destroy = free,
        .run = run,
    };
    return &plugin;
}
