/* client [NOISY STREAM FILE]   every function, from C. The files hold floats: a clip, and what the
 * program makes of it as a stream and as a file. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <tdc_live.h>

#define CHECK(claim) \
    if (!(claim)) fprintf(stderr, "line %d: %s (%s)\n", __LINE__, #claim, tdc_live_error()), exit(1)
#define REFUSES(call, words) CHECK((call) == TDC_LIVE_BAD_ARGUMENT && strstr(tdc_live_error(), words))

enum { RATE = 8000, MOST = 1 << 20 };

static float hiss(void) {
    static uint32_t state = 1;
    state = state * 1664525u + 1013904223u;
    return (float)(state >> 8) / (1 << 24) * 0.2f - 0.1f;
}

static double power(const float *samples, size_t len) {
    double sum = 0;
    while (len--) sum += samples[len] * samples[len];
    return sum;
}

static void bad_arguments_are_named(void) {
    float samples[4] = {0};
    int16_t shorts[4] = {0};
    CHECK(!tdc_live_create(0, 1, 0) && strstr(tdc_live_error(), "sample rate"));
    CHECK(!tdc_live_create(RATE, 0, 0) && strstr(tdc_live_error(), "channels"));
    CHECK(!tdc_live_create(RATE, 1, -1) && strstr(tdc_live_error(), "quality"));
    CHECK(!tdc_live_create_with_reference(RATE, 1, 0, 65) && strstr(tdc_live_error(), "reference"));
    REFUSES(tdc_live_process(NULL, samples, 4), "NULL");
    REFUSES(tdc_live_latency(NULL), "NULL");
    REFUSES(tdc_live_voice_probability(NULL), "NULL");
    REFUSES(tdc_live_reset(NULL), "NULL");
    REFUSES(tdc_live_clean(NULL, samples, 4, NULL), "NULL");
    tdc_live_destroy(NULL);

    tdc_live *denoiser = tdc_live_create(RATE, 2, TDC_LIVE_QUALITY_AUTO);
    REFUSES(tdc_live_process(denoiser, NULL, 1), "NULL");
    REFUSES(tdc_live_process(denoiser, samples, SIZE_MAX), "too many");
    REFUSES(tdc_live_process_with_reference(denoiser, samples, samples + 2, 1), "no reference");
    REFUSES(tdc_live_process_int16(denoiser, NULL, 1), "NULL");
    REFUSES(tdc_live_process_int16_with_reference(denoiser, shorts, shorts + 2, 1), "no reference");
    REFUSES(tdc_live_echo_found(denoiser, NULL), "no reference");
    REFUSES(tdc_live_set_mu(denoiser, NAN), "mu");
    REFUSES(tdc_live_set_floor_db(denoiser, 3), "floor");
    REFUSES(tdc_live_set_gate_db(denoiser, -101), "gate");
    REFUSES(tdc_live_set_estimator(denoiser, 3), "estimator");
    REFUSES(tdc_live_set_voices(denoiser, 2), "voices");
    CHECK(!tdc_live_set_voices(denoiser, TDC_LIVE_VOICES_NEAREST));
    REFUSES(tdc_live_set_estimator(denoiser, TDC_LIVE_ESTIMATOR_TRACKER), "nearest");
    CHECK(!tdc_live_set_voices(denoiser, TDC_LIVE_VOICES_ALL));
    CHECK(tdc_live_process(denoiser, NULL, 0) == TDC_LIVE_OK && tdc_live_latency(denoiser) == RATE / 100);
    CHECK(!tdc_live_set_floor_db(denoiser, TDC_LIVE_AUTO_DB) && !tdc_live_set_gate_db(denoiser, TDC_LIVE_AUTO_DB));
    tdc_live_destroy(denoiser);
}

/* With a floor of 0 dB the denoiser turns nothing down, so what goes is the canceller's work. */
static void an_echo_goes(void) {
    static float played[3 * RATE], heard[3 * RATE];
    for (int at = 0; at < 3 * RATE; at++) {
        played[at] = hiss();
        heard[at] = at < 400 ? 0 : 0.5f * played[at - 400];
    }
    double before = power(heard + 2 * RATE, RATE);
    tdc_live *denoiser = tdc_live_create_with_reference(RATE, 1, TDC_LIVE_QUALITY_FAST, 1);
    CHECK(!tdc_live_set_floor_db(denoiser, 0));
    REFUSES(tdc_live_process_with_reference(denoiser, heard, heard + 1, 2), "overlap");
    CHECK(!tdc_live_process_with_reference(denoiser, heard, played, 3 * RATE));
    CHECK(power(heard + 2 * RATE, RATE) < before / 100);
    float removed_db;
    CHECK(tdc_live_echo_found(denoiser, &removed_db) == 1 && removed_db > 20);

    for (int at = 0; at < RATE; at++) heard[at] = hiss();
    CHECK(!tdc_live_reset(denoiser) && !tdc_live_process_with_reference(denoiser, heard, played, RATE));
    CHECK(tdc_live_echo_found(denoiser, &removed_db) == 0 && removed_db == 0);
    tdc_live_destroy(denoiser);
}

/* The input is a square wave at full scale, so a filter takes it past that. */
static void int16_samples_are_the_floats_rounded_and_clipped(uint32_t reference_channels) {
    enum { FRAMES = RATE / 4 + 1, LEN = 3 * FRAMES };
    static int16_t shorts[LEN], played_shorts[LEN];
    static float floats[LEN], played[LEN];
    for (int at = 0; at < LEN; at++) {
        floats[at] = (shorts[at] = at / 90 % 2 ? INT16_MAX : INT16_MIN) / 32768.0f;
        played[at] = (played_shorts[at] = at < 600 ? 0 : shorts[at - 600] / 2) / 32768.0f;
    }
    tdc_live *denoiser = tdc_live_create_with_reference(RATE, 3, TDC_LIVE_QUALITY_FAST, reference_channels);
    CHECK(!tdc_live_set_floor_db(denoiser, -3));
    if (reference_channels) {
        CHECK(!tdc_live_process_with_reference(denoiser, floats, played, FRAMES) && !tdc_live_reset(denoiser));
        REFUSES(tdc_live_process_int16_with_reference(denoiser, shorts, shorts + 5, 2), "overlap");
        CHECK(!tdc_live_process_int16_with_reference(denoiser, shorts, played_shorts, FRAMES));
    } else {
        CHECK(!tdc_live_process(denoiser, floats, FRAMES) && !tdc_live_reset(denoiser));
        CHECK(!tdc_live_process_int16(denoiser, shorts, FRAMES));
    }
    int clipped = 0;
    for (int at = 0; at < LEN; at++) {
        CHECK(shorts[at] == fmaxf(INT16_MIN, fminf(INT16_MAX, rintf(floats[at] * 32768))));
        clipped += fabsf(floats[at]) > 1;
    }
    CHECK(clipped > 0);
    tdc_live_destroy(denoiser);
}

static void hiss_is_no_voice(void) {
    /* On the heap and of the exact size, so that valgrind sees a step past either end. */
    size_t frames = RATE + 1, count = (frames * 100 + RATE - 1) / RATE;
    float *samples = malloc(frames * sizeof(float)), *voice = malloc(count * sizeof(float));
    for (size_t at = 0; at < frames; at++) samples[at] = hiss();
    double before = power(samples, frames);
    tdc_live *denoiser = tdc_live_create(RATE, 1, TDC_LIVE_QUALITY_AUTO);
    CHECK(tdc_live_clean(denoiser, samples, frames, voice) == TDC_LIVE_NO_VOICE);
    CHECK(power(samples, frames) < before / 10 && voice[count - 1] >= 0 && voice[count - 1] <= 1);

    for (size_t at = 0; at < frames; at++) samples[at] = hiss();
    CHECK(!tdc_live_set_bypassed(denoiser, 1) && !tdc_live_process(denoiser, samples, frames));
    CHECK(power(samples, frames) > 0.9 * before && tdc_live_voice_probability(denoiser) < 0.5);
    tdc_live_destroy(denoiser);
    free(samples);
    free(voice);
}

static size_t load(const char *path, float *samples) {
    FILE *file = fopen(path, "rb");
    CHECK(file);
    size_t len = fread(samples, sizeof(float), MOST, file);
    fclose(file);
    return len;
}

static void the_samples_are_the_programs(char **paths) {
    static float samples[MOST], expected[MOST];
    tdc_live *denoiser = tdc_live_create(48000, 1, TDC_LIVE_QUALITY_HIGH);
    CHECK(!tdc_live_set_mu(denoiser, 1.5) && !tdc_live_set_floor_db(denoiser, -25) && !tdc_live_set_gate_db(denoiser, -50));
    size_t len = load(paths[1], expected), late = (size_t)tdc_live_latency(denoiser);
    for (int turn = 0; turn < 2; turn++) {
        float surest = 0;
        CHECK(load(paths[0], samples) == len && len > 48000 && !tdc_live_reset(denoiser));
        for (size_t at = 0; at < len; at += 333) {
            CHECK(!tdc_live_process(denoiser, samples + at, len - at < 333 ? len - at : 333));
            surest = fmaxf(surest, tdc_live_voice_probability(denoiser));
        }
        CHECK(surest > 0.9 && !memcmp(samples + late, expected, (len - late) * sizeof(float)));
    }
    CHECK(load(paths[0], samples) == load(paths[2], expected) && !tdc_live_clean(denoiser, samples, len, NULL));
    CHECK(!memcmp(samples, expected, len * sizeof(float)));

    /* A voice 20 dB down is brought back up, in a stream and in a recording. */
    CHECK(!tdc_live_set_agc(denoiser, 1) && !tdc_live_reset(denoiser));
    for (int is_stream = 0; is_stream < 2; is_stream++) {
        load(paths[0], samples);
        for (size_t at = 0; at < len; at++) samples[at] /= 10;
        CHECK(!(is_stream ? tdc_live_process(denoiser, samples, len) : tdc_live_clean(denoiser, samples, len, NULL)));
        CHECK(power(samples, len) > power(expected, len) / 10);
    }
    tdc_live_destroy(denoiser);
}

int main(int count, char **words) {
    CHECK(strchr(tdc_live_version(), '.'));
    bad_arguments_are_named();
    an_echo_goes();
    int16_samples_are_the_floats_rounded_and_clipped(0);
    int16_samples_are_the_floats_rounded_and_clipped(2);
    hiss_is_no_voice();
    if (count == 4) the_samples_are_the_programs(words + 1);
    return 0;
}
