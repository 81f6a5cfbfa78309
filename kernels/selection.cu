// The proposal model's matrix, its candidates, and the warm-up, core and phase-out sets.

// A thread for each entry.
KERNEL rank_one(
    LAYOUT, int m, int largest, double* matrix, const double* v, double sign, const double* scale) {
    ENTRY(j, k, square);
    const long long other = square.members[k];
    double& entry = matrix[square.at(places[j], k)];
    entry = (entry + sign * v[j] * v[other]) * (scale[j] * scale[other]);
}

// A thread for each row.
KERNEL strongest(
    LAYOUT, int m, const double* matrix, const signed char* rules, const bool* eligible, int scaled,
    int wanted, int* candidates) {
    const long long j = item();
    if (j >= m || wanted == 0) return;
    const Square square = SQUARE_OF(j);
    int* best = candidates + j * wanted;
    double scores[WIDEST];
    for (int i = 0; i < wanted; i++) scores[i] = 0, best[i] = -1;
    for (int k = 0; k < square.size; k++) {
        const long long cell = square.at(places[j], k), other = square.members[k];
        const double weight = eligible[other] / (scaled ? sqrt(matrix[square.at(k, k)]) : 1);
        const double score = fabs(matrix[cell]) * weight;
        if (!(score > scores[wanted - 1] && rules[cell] == FREE)) continue;
        int place = wanted - 1;
        for (; place > 0 && scores[place - 1] < score; place--)
            scores[place] = scores[place - 1], best[place] = best[place - 1];
        scores[place] = score, best[place] = other;
    }
}

// A thread for each row.
KERNEL partners(
    LAYOUT, int m, const double* matrix, const signed char* rules, const bool* eligible,
    const bool* grown, const double* prior, const long long* current, double least_moment,
    double pair_above, double part_below, long long* found) {
    const long long j = item();
    if (j >= m) return;
    const Square square = SQUARE_OF(j);
    const auto scale = [&](long long k) {
        const double moment = matrix[square.at(k, k)] - prior[square.members[k]];
        return grown[square.members[k]] / sqrt(fmax(moment, least_moment));
    };
    double most = pair_above;
    found[j] = -1;
    for (int k = 0; k < places[j]; k++) {
        const long long cell = square.at(places[j], k), other = square.members[k];
        if (rules[cell] != FREE || !eligible[other]) continue;
        const double closeness = fabs(matrix[cell]) * scale(k) * scale(places[j]);
        if (closeness > most) most = closeness, found[j] = other;
        if (other == current[j] && closeness > part_below) {
            found[j] = other;
            return;
        }
    }
}

__device__ inline void drop(Series& own, int slot) {
    const int last = --own.count, to = own.E + slot, from = own.E + last;
    for (int i = 0; i <= from; i++) own.R(to, i) = own.R(from, i);
    for (int i = 0; i <= from; i++) own.R(i, to) = own.R(i, from);
    own.a[to] = own.a[from];
    own.parents[slot] = own.parents[last];
    own.stage[slot] = own.stage[last], own.age[slot] = own.age[last];
}

__device__ inline bool admit(Series& own, int parent, int stage, double variance) {
    for (int i = 0; i < own.count; i++)
        if (own.parents[i] == parent) return false;
    if (own.size() == own.width) return false;
    const int slot = own.count++, place = own.E + slot;
    for (int i = 0; i < place; i++) own.R(place, i) = own.R(i, place) = 0;
    own.R(place, place) = variance, own.a[place] = 0;
    own.parents[slot] = parent, own.stage[slot] = stage, own.age[slot] = 0;
    return true;
}

__device__ inline void retire_weakest(Series& own) {
    int weakest = -1;
    double least = 0;
    for (int i = 0; i < own.count; i++) {
        const int place = own.E + i;
        const double ratio = own.a[place] * own.a[place] / own.R(place, place);
        if (own.stage[i] == CORE && (weakest < 0 || ratio < least)) weakest = i, least = ratio;
    }
    own.stage[weakest] = OUTGOING, own.age[weakest] = 1;
}

// A thread for each series.
KERNEL revise_parents(
    LAYOUT, REGRESSIONS, const int* candidates, int wanted, const signed char* rules,
    const bool* observed, const bool* eligible, const double* series_variance, int most_core,
    int most_on_trial, int days, double trial_variance, double fixed_variance, int relative) {
    const long long j = item();
    if (j >= m) return;
    Series own = SERIES(j);
    const Square square = SQUARE_OF(j);
    const auto rule = [&](int parent) { return rules[square.at(places[j], places[parent])]; };
    int core = 0, on_trial = 0;
    for (int i = 0; i < own.count; i++) {
        const int parent = own.parents[i];
        int &phase = own.stage[i], &elapsed = own.age[i];
        phase = rule(parent) == REQUIRED ? FIXED : phase == FIXED ? CORE : phase;
        const bool lost = phase != FIXED && (!eligible[parent] || rule(parent) == FORBIDDEN);
        if (lost && phase != OUTGOING) phase = OUTGOING, elapsed = 0;
        if (observed[j] || !eligible[parent]) elapsed++;
        if (phase == WARM_UP && elapsed >= days) phase = CORE, elapsed = 0;
        core += phase == CORE, on_trial += phase == WARM_UP;
    }
    for (; core > most_core; core--) retire_weakest(own);
    for (int i = own.count - 1; i >= 0; i--)
        if (own.stage[i] == OUTGOING && own.age[i] >= days) drop(own, i);
    if (observed[j]) {
        const auto unit = [&](int parent) {
            return relative ? variance[j] / series_variance[parent] : 1.0;
        };
        for (int k = 0; k < square.size; k++) {
            const int parent = square.members[k];
            if (rule(parent) == REQUIRED && eligible[parent])
                admit(own, parent, FIXED, fixed_variance * unit(parent));
        }
        for (int i = 0; i < wanted && on_trial < most_on_trial; i++) {
            const int parent = candidates[j * wanted + i];
            if (parent >= 0) on_trial += admit(own, parent, WARM_UP, trial_variance * unit(parent));
        }
    }
    count[j] = own.count;
}
