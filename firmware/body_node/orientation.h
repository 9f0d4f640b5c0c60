// The preview's orientation, sensor to east-north-up. No final result depends on it.
#pragma once

#include "adis16448.h"
#include "network.h"

// Starts as all zeros.
typedef struct {
    float q[4], rate_rad_s[3], bias_rad_s[3], acc_m_s2[3];
    int32_t gyr_sum[3], acc_sum[3];
    uint32_t at_us;
    uint16_t corrections, rest_steps;
    uint8_t summed;
    bool is_known;
} orientation;

void orientation_add(orientation *filter, const adis_burst *burst);

// At an instant near the newest sample; all zeros if that is unknown.
attitude orientation_at(const orientation *filter, uint32_t at_us);
