/* A sound card for the tests, as an ALSA plugin: mono at 48 kHz, in one sample format, in real time.
 *
 *   format   such as S24_3LE
 *   file     raw samples, which it records in a loop or plays into
 *   slowest  a period shorter than this many frames overruns four times a second
 */
#include <alsa/asoundlib.h>
#include <alsa/pcm_external.h>
#include <sys/timerfd.h>

enum { RATE = 48000 };

typedef struct {
    snd_pcm_ioplug_t io;
    FILE *file;
    long slowest;
    struct timespec start;
} card;

static int start(snd_pcm_ioplug_t *io) {
    return clock_gettime(CLOCK_MONOTONIC, &((card *)io)->start);
}

static int stop(snd_pcm_ioplug_t *io) {
    return 0;
}

static snd_pcm_sframes_t pointer(snd_pcm_ioplug_t *io) {
    card *self = (card *)io;
    struct timespec now;
    if (io->state != SND_PCM_STATE_RUNNING) return 0;
    clock_gettime(CLOCK_MONOTONIC, &now);
    long frames = (now.tv_sec - self->start.tv_sec + 1e-9 * (now.tv_nsec - self->start.tv_nsec)) * RATE;
    if ((long)io->period_size < self->slowest && frames > RATE / 4) return -EPIPE;
    /* It waits for a program that is late, so that a busy machine loses no sample. */
    long most = io->appl_ptr + (io->stream == SND_PCM_STREAM_CAPTURE ? io->buffer_size : 0);
    return frames < most ? frames : most;
}

static snd_pcm_sframes_t transfer(snd_pcm_ioplug_t *io, const snd_pcm_channel_area_t *areas,
                                  snd_pcm_uframes_t offset, snd_pcm_uframes_t frames) {
    FILE *file = ((card *)io)->file;
    size_t width = areas->step / 8;
    char *samples = (char *)areas->addr + offset * width;
    if (io->stream == SND_PCM_STREAM_PLAYBACK) return fwrite(samples, width, frames, file);
    size_t count = fread(samples, width, frames, file);
    if (count == frames) return frames;
    rewind(file);
    return count + fread(samples + count * width, width, frames - count, file);
}

static int poll_revents(snd_pcm_ioplug_t *io, struct pollfd *watched, unsigned count, unsigned short *events) {
    uint64_t ticks;
    snd_pcm_sframes_t ready = snd_pcm_avail_update(io->pcm);
    int is_due = read(io->poll_fd, &ticks, sizeof ticks) > 0 && ready >= (long)io->period_size;
    *events = ready < 0 ? POLLERR : !is_due ? 0 : io->stream == SND_PCM_STREAM_CAPTURE ? POLLIN : POLLOUT;
    return 0;
}

static int finish(snd_pcm_ioplug_t *io) {
    fclose(((card *)io)->file);
    close(io->poll_fd);
    free(io);
    return 0;
}

static const snd_pcm_ioplug_callback_t callbacks = {
    .start = start, .stop = stop, .pointer = pointer, .transfer = transfer, .poll_revents = poll_revents, .close = finish,
};

SND_PCM_PLUGIN_DEFINE_FUNC(card) {
    card *self = calloc(1, sizeof *self);
    snd_config_t *value;
    const char *format, *file;
    snd_config_search(conf, "format", &value), snd_config_get_string(value, &format);
    snd_config_search(conf, "file", &value), snd_config_get_string(value, &file);
    snd_config_search(conf, "slowest", &value), snd_config_get_integer(value, &self->slowest);
    self->file = fopen(file, stream == SND_PCM_STREAM_CAPTURE ? "rb" : "ab");
    if (!self->file) return -ENODEV;

    snd_pcm_ioplug_t *io = &self->io;
    *io = (snd_pcm_ioplug_t){
        .version = SND_PCM_IOPLUG_VERSION, .name = "card", .callback = &callbacks, .poll_events = POLLIN,
        .flags = SND_PCM_IOPLUG_FLAG_BOUNDARY_WA, .poll_fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK),
    };
    timerfd_settime(io->poll_fd, 0, &(struct itimerspec){{0, 2000000}, {0, 2000000}}, NULL);
    int error = snd_pcm_ioplug_create(io, name, stream, mode);
    if (error < 0) return error;
    snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_ACCESS, 1, &(unsigned){SND_PCM_ACCESS_RW_INTERLEAVED});
    snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_FORMAT, 1, &(unsigned){snd_pcm_format_value(format)});
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_CHANNELS, 1, 1);
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_RATE, RATE, RATE);
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_PERIOD_BYTES, 192, 1 << 16);
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_PERIODS, 2, 8);
    *pcmp = io->pcm;
    return 0;
}

SND_PCM_PLUGIN_SYMBOL(card);
