/* tdc-live: a light, low-latency speech denoiser. MIT licence.
 *
 * Samples are interleaved. Floats have full scale at 1, and a NaN or an infinity is taken as zero.
 *
 * Ownership. A denoiser is yours from its creation until you destroy it. Buffers stay yours: no
 * function keeps a pointer to one after it returns. Strings are ours: never free them.
 *
 * Threads. Any thread may use a denoiser, but only one at a time. Denoisers share nothing that
 * changes, so different ones may run at once. Creating, destroying and tdc_live_clean allocate.
 * The others suit an audio callback: they never lock or block, and allocate only at mu 0, or
 * for a thread's first error.
 *
 * Errors. A function that fails returns NULL or a negative status, and tdc_live_error says why.
 * After a bad argument, nothing has changed. No panic or exception leaves the library, but
 * running out of memory ends the process.
 */
#ifndef TDC_LIVE_H
#define TDC_LIVE_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct tdc_live tdc_live;

enum {
    TDC_LIVE_OK = 0,
    TDC_LIVE_BAD_ARGUMENT = -1,
    TDC_LIVE_INTERNAL_ERROR = -2 /* a bug of ours: destroy the denoiser */
};

/* Qualities, and their latency. AUTO is FAST for a stream, and BEST for tdc_live_clean. */
enum {
    TDC_LIVE_QUALITY_AUTO = 0,
    TDC_LIVE_QUALITY_FAST = 1, /* 10 ms */
    TDC_LIVE_QUALITY_HIGH = 2, /* 20 ms */
    TDC_LIVE_QUALITY_BEST = 3  /* 60 ms */
};

enum {
    TDC_LIVE_ESTIMATOR_AUTO = 0,
    TDC_LIVE_ESTIMATOR_LEARNED = 1, /* keeps only voices */
    TDC_LIVE_ESTIMATOR_TRACKER = 2  /* removes only steady noise, as for music */
};

enum {
    TDC_LIVE_VOICES_ALL = 0,
    TDC_LIVE_VOICES_NEAREST = 1 /* also removes people further from the microphone */
};

/* For a floor or a gate: back to the default. */
#define TDC_LIVE_AUTO_DB HUGE_VAL

/* For 1 to 64 channels, which share one filter, at 4,000 to 768,000 Hz. */
tdc_live *tdc_live_create(uint32_t rate, uint32_t channels, int quality);

/* The same, with echo cancellation for a loudspeaker signal at the same rate. */
tdc_live *tdc_live_create_with_reference(uint32_t rate, uint32_t channels, int quality,
                                         uint32_t reference_channels);

/* NULL is allowed. */
void tdc_live_destroy(tdc_live *denoiser);

/* Cleans any number of frames in place. They come out tdc_live_latency frames late. */
int tdc_live_process(tdc_live *denoiser, float *samples, size_t frames);

/* The same, with as many frames of what the loudspeaker played meanwhile. The echo may come up to
 * 500 ms after the reference, but not before it. The two buffers must not overlap. */
int tdc_live_process_with_reference(tdc_live *denoiser, float *samples, const float *reference,
                                    size_t frames);

/* The same two for 16-bit samples in the machine's byte order. The result is rounded, and clips. */
int tdc_live_process_int16(tdc_live *denoiser, int16_t *samples, size_t frames);
int tdc_live_process_int16_with_reference(tdc_live *denoiser, int16_t *samples,
                                          const int16_t *reference, size_t frames);

/* Returns 1 while an echo of the reference is found in the samples, 0 while none is, or a status.
 * Unless `removed_db` is NULL, it gets how far the echo has lately been turned down, or 0. */
int tdc_live_echo_found(const tdc_live *denoiser, float *removed_db);

/* In frames. It never changes. */
int tdc_live_latency(const tdc_live *denoiser);

/* How likely it is that the last block held a voice, from 0 to 1. Negative is a status. */
float tdc_live_voice_probability(const tdc_live *denoiser);

/* Forgets all sound, to start a new stream. The settings stay. */
int tdc_live_reset(tdc_live *denoiser);

/* Each setting takes effect from the next block on, without a click. */

/* 0 to 100, and 1 at first. Higher removes more noise, and more voice with it. */
int tdc_live_set_mu(tdc_live *denoiser, double mu);

/* The most that any frequency is turned down, -100 to 0 dB. The default is -50, or -30 at FAST. */
int tdc_live_set_floor_db(tdc_live *denoiser, double db);

/* The gain in pauses, -100 to 0 dB, where 0 is off. The default is -46, or off once a floor is set. */
int tdc_live_set_gate_db(tdc_live *denoiser, double db);

int tdc_live_set_estimator(tdc_live *denoiser, int estimator);

/* ALL at first. NEAREST and the TRACKER rule each other out: whichever is set second fails. */
int tdc_live_set_voices(tdc_live *denoiser, int voices);

/* Unless it is 0, automatic gain control brings speech to -23 dBFS. It is off at first. */
int tdc_live_set_agc(tdc_live *denoiser, int agc);

/* Unless it is 0, passes the input on untouched, at the same latency. */
int tdc_live_set_bypassed(tdc_live *denoiser, int bypassed);

/* What tdc_live_clean found. */
enum {
    TDC_LIVE_NO_VOICE = 1,  /* so only steady noise was removed */
    TDC_LIVE_MUSIC_KEPT = 2 /* music that stands alone was left as it is */
};

/* Cleans a whole recording in place, with no latency, as `tdc-live clean` cleans a file. It takes
 * the denoiser's rate, channels and settings, and leaves its stream alone. `voice_probability` is
 * NULL, or has room for one value per 10 ms: (frames * 100 + rate - 1) / rate.
 * Returns a status, or what it found. */
int tdc_live_clean(const tdc_live *denoiser, float *samples, size_t frames,
                   float *voice_probability);

/* Why this thread's last failed call failed. It is valid until the thread's next failure or its end. */
const char *tdc_live_error(void);

/* Such as "0.5.0". */
const char *tdc_live_version(void);

#ifdef __cplusplus
}
#endif

#endif
