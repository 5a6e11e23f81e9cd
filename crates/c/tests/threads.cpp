// From C++: denoisers on several threads give the same samples, and each thread has its own error.
#include <tdc_live.h>

#include <future>
#include <memory>
#include <random>
#include <string>
#include <vector>

static std::vector<float> cleaned() {
    std::unique_ptr<tdc_live, decltype(&tdc_live_destroy)> denoiser(
        tdc_live_create(16000, 2, TDC_LIVE_QUALITY_HIGH), tdc_live_destroy);
    std::minstd_rand random;
    std::vector<float> samples(2 * 3200);
    for (float &sample : samples) sample = std::uniform_real_distribution<float>(-0.1f, 0.1f)(random);
    bool is_done = tdc_live_set_mu(denoiser.get(), -1) == TDC_LIVE_BAD_ARGUMENT &&
                   tdc_live_process(denoiser.get(), samples.data(), samples.size() / 2) == TDC_LIVE_OK;
    return is_done ? samples : std::vector<float>();
}

int main() {
    tdc_live_reset(nullptr);
    auto first = std::async(std::launch::async, cleaned), second = std::async(std::launch::async, cleaned);
    std::vector<float> samples = first.get();
    bool are_alike = !samples.empty() && samples.back() != 0 && samples == second.get();
    return are_alike && tdc_live_error() == std::string("the denoiser is NULL") ? 0 : 1;
}
