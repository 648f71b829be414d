// The stages of a live detection, joined: from stereo to the frames that a gate keeps. Only its constructor
// allocates.
#pragma once

#include <vector>

#include "downmix.h"
#include "framer.h"
#include "grow.h"
#include "live_model.h"
#include "log_mel.h"
#include "mel_bank.h"
#include "resampler.h"
#include "sinc_filter.h"
#include "smoothing.h"
#include "student.h"
#include "window.h"

namespace vocalgate {

class Detector {
 public:
  // No push may have more than `largest_block` frames.
  Detector(const LiveModel& model, double sample_rate, size_t largest_block)
      : downmix_(Downmix::at_rate(sample_rate, 2)),
        framer_(log_mel(model), model.count("front_end.hop")),
        student_(model),
        decide_(decide(model)),
        tidy_(tidy(model)),
        grow_(grow(model)) {
    const size_t hop = model.count("front_end.hop"), length = model.count("front_end.n_fft");
    const auto filter = SincFilter::closest(sample_rate, model.count("front_end.sample_rate"));
    // With an approximate ratio the rate after resampling is not quite the model's, but the times stay true.
    const double rate = filter.rate_from(sample_rate);
    period_ = double(hop * Student::kStride) / rate;
    if (rate != sample_rate) resampler_.emplace(filter);
    const double before = double(downmix_.cell()) + (resampler_ ? resampler_->lookahead() : 0);
    const size_t waiting = decide_.lookahead() + tidy_.lookahead() + grow_.lookahead();
    latency_ = before / sample_rate + double(length / 2 + Student::kLookahead * hop) / rate +
               (double(waiting) + 0.5) * period_;

    // The most that each stage gives in a push or a flush.
    const size_t mono = largest_block + downmix_.cell();
    const size_t resampled = resampler_ ? resampler_->room(mono) : mono;
    const size_t rows = (resampled + length) / hop + 2, frames = rows + Student::kLookahead + waiting;
    mono_.reserve(mono);
    if (resampler_) resampler_->reserve(mono);
    resampled_.reserve(resampled);
    framer_.reserve(resampled);
    rows_.reserve(rows * framer_.width());
    decide_.reserve(frames);
    tidy_.reserve(frames);
    grow_.reserve();
    undecided_.reserve(frames);
    for (auto* values : {&logits_, &probabilities_, &decided_probabilities_}) values->reserve(frames);
    for (auto* mask : {&decided_, &vocal_, &kept_}) mask->reserve(frames);
  }

  // Seconds between two frames.
  double period() const { return period_; }
  // The most audio, in seconds, that must follow a sound before its frame is decided.
  double latency() const { return latency_; }

  // What the last push or flush found. A frame's probability may come earlier than whether it is kept.
  const std::vector<float>& probabilities() const { return probabilities_; }
  const std::vector<uint8_t>& kept() const { return kept_; }

  void set_threshold(double threshold) { decide_.set_threshold(threshold); }

  void push(const Block& block) {
    mono_.clear();
    downmix_.push(block, mono_);
    pass_on(false);
  }

  void flush() {
    mono_.clear();
    downmix_.flush(mono_);
    pass_on(true);
  }

  void reset() {
    downmix_.reset();
    if (resampler_) resampler_->reset();
    framer_.reset();
    student_.reset();
    decide_.reset();
    tidy_.reset();
    grow_.reset();
    undecided_.clear();
  }

 private:
  static LogMel log_mel(const LiveModel& model) {
    const size_t size = model.count("front_end.n_fft"), bands = model.count("front_end.n_mels");
    const auto bank = mel_bank(model.number("front_end.sample_rate"), size, bands,
                               model.number("front_end.fmin"), model.number("front_end.fmax"));
    return {taper(model.window, model.count("front_end.win_length"), size),
            Bank(bank.data(), bands, size / 2 + 1), float(model.number("front_end.floor"))};
  }

  // The period from which the model's times become counts of frames, whatever the resampler's ratio.
  static double period_of(const LiveModel& model) {
    return model.number("front_end.hop") * Student::kStride / model.number("front_end.sample_rate");
  }

  static Decide decide(const LiveModel& model) {
    return Decide(model.method, model.number("smoothing.threshold"), model.number("smoothing.median_ms"),
                  model.number("smoothing.switch_cost"), model.number("smoothing.hysteresis"),
                  period_of(model));
  }

  static Tidy tidy(const LiveModel& model) {
    return Tidy(model.number("smoothing.min_gap_ms"), model.number("smoothing.min_segment_ms"),
                model.number("smoothing.pad_ms"), model.number("smoothing.hangover_ms"), period_of(model));
  }

  static Grow grow(const LiveModel& model) {
    const auto frames = [&](const char* name) { return frames_in(model.number(name), period_of(model)); };
    return Grow(model.number("growth.sure"), model.number("growth.near"), model.number("growth.far"),
                frames("growth.before_ms"), frames("growth.after_ms"), frames("growth.bridge_ms"));
  }

  // Replaces `out` with what a stage makes of `count` inputs.
  template <class Stage, class In, class Out>
  static void run(Stage& stage, const In* in, size_t count, bool last, std::vector<Out>& out) {
    out.clear();
    if (count > 0) stage.push(in, count, out);
    if (last) stage.flush(out);
  }

  void pass_on(bool last) {
    if (resampler_) run(*resampler_, mono_.data(), mono_.size(), last, resampled_);
    const std::vector<float>& samples = resampler_ ? resampled_ : mono_;
    run(framer_, samples.data(), samples.size(), last, rows_);
    run(student_, rows_.data(), rows_.size() / framer_.width(), last, logits_);
    // Smoothing sees only what a stored probability keeps, as in a file's detection.
    probabilities_.clear();
    for (float& logit : logits_) {
      probabilities_.push_back(to_probability(logit));
      logit = to_logit(probabilities_.back());
    }
    undecided_.put(probabilities_.data(), probabilities_.size());
    run(decide_, logits_.data(), logits_.size(), last, decided_);
    run(tidy_, decided_.data(), decided_.size(), last, vocal_);
    decided_probabilities_.clear();
    undecided_.take(vocal_.size(), decided_probabilities_);
    kept_.clear();
    grow_.push(decided_probabilities_.data(), vocal_.data(), vocal_.size(), kept_);
    if (last) grow_.flush(kept_);
  }

  Downmix downmix_;
  std::optional<Resampler> resampler_;
  Framer<LogMel> framer_;
  Student student_;
  Decide decide_;
  Tidy tidy_;
  Grow grow_;
  double period_, latency_;
  Queue<float> undecided_;  // The probabilities of the frames that the smoothing holds.
  std::vector<float> mono_, resampled_, rows_, logits_, probabilities_, decided_probabilities_;
  std::vector<uint8_t> decided_, vocal_, kept_;
};

}  // namespace vocalgate
