//! Made-up hearts, for what no database has enough of: rates from 15 to 350, a newborn's narrow beats, complete
//! heart block, standstill, pacemakers and flat lines.

use std::f32::consts::TAU;
use std::ops::Range;

use fastrand::Rng;

use super::edits::Spike;
use super::scene::{
    Known, LINGERS_S, Mark, RATE, SCENE_S, Scene, Stretch, Trace, add_bump, samples_of,
};
use crate::signal::BeatClass;
use crate::train::draw::Draw;

/// One wave of a beat. Its time is from the beat's mark.
#[derive(Clone, Copy)]
struct Bump {
    at_s: f32,
    width_s: f32,
    height: f32,
}

/// One kind of beat in one lead.
#[derive(Clone, Copy)]
struct Complex {
    qrs: [Bump; 3],
    /// At 60 a minute.
    t_wave: Bump,
}

/// How a heart looks in one lead.
struct Look {
    p_wave: Bump,
    narrow: Complex,
    wide: Complex,
}

#[derive(Clone, Copy)]
enum Rhythm {
    Sinus,
    Racing,
    Irregular,
    HeartBlock,
    Standstill,
    Flat,
    Paced,
    Tachycardia,
    /// A tachycardia so wide or so fast that its beats run into each other.
    Flutter,
    Fibrillation,
}

impl Complex {
    fn draw(width_s: f32, is_wide: bool, random: &mut Rng) -> Self {
        let sign = random.sign();
        let mut side = |at: f32, most: f32| Bump {
            at_s: at * width_s * random.between(2.0, 3.0),
            width_s: width_s * random.between(0.7, 1.2),
            height: -sign
                * most
                * random.between(-0.3, 1.0)
                * random.f32()
                * f32::from(random.chance(0.8)),
        };
        let [q_wave, s_wave] = [side(-1.0, 0.4), side(1.0, 1.0)];
        let r_wave = Bump {
            at_s: 0.0,
            width_s,
            height: sign,
        };
        let t_height = match (is_wide, random.f32()) {
            (_, ..0.08) => 0.0,
            (true, _) => -random.between(0.15, 0.9),
            (false, ..0.25) => random.between(-1.2, 1.6),
            (false, _) => random.between(-0.25, 0.5),
        };
        Self {
            qrs: [q_wave, r_wave, s_wave],
            t_wave: Bump {
                at_s: random.between(if is_wide { 0.17 } else { 0.22 }, 0.34),
                width_s: random.between(0.035, 0.07),
                height: sign * t_height,
            },
        }
    }
}

struct Heart<'a> {
    scene: Scene,
    looks: Vec<Look>,
    /// The size of the wide beats, as a share of the narrow ones'.
    wide_gain: f32,
    is_newborn: bool,
    random: &'a mut Rng,
}

pub fn scene(random: &mut Rng) -> Scene {
    let is_newborn = random.chance(0.25);
    let narrow_s = if is_newborn {
        random.between(0.005, 0.009)
    } else {
        random.between(0.007, 0.015)
    };
    let wide_s = random.log_between(0.018, 0.055);
    let p_wave = Bump {
        at_s: -random.between(0.12, 0.26),
        width_s: random.between(0.015, 0.032),
        height: 0.0,
    };
    let leads = random.weighted(&[(1, 0.7), (2, 0.3)]);
    let look = |_| Look {
        p_wave: Bump {
            height: random.sign() * random.between(0.02, 0.36),
            ..p_wave
        },
        narrow: Complex::draw(narrow_s, false, random),
        wide: Complex::draw(wide_s, true, random),
    };
    let silence = Trace::new(vec![0.0; (SCENE_S * RATE) as usize], 1.0);
    let mut heart = Heart {
        looks: (0..leads).map(look).collect(),
        scene: Scene {
            traces: vec![silence; leads],
            ..Scene::default()
        },
        wide_gain: random.log_between(0.7, 2.2),
        is_newborn,
        random,
    };
    heart.know(Stretch::ALWAYS, Known::EVERY_BEAT);
    if heart.random.chance(0.07) {
        // A lead in which the conducted beats are tiny beside the ventricular ones.
        heart.wide_gain = heart.random.log_between(3.0, 18.0);
        heart
            .scene
            .traces
            .iter_mut()
            .for_each(|trace| trace.size = 0.8 * heart.wide_gain);
        let rate_bpm = heart.random.between(55.0, 110.0);
        heart.sinus_with(-3.0..SCENE_S + 1.0, rate_bpm, 1.0, BeatClass::Ventricular);
        return heart.scene;
    }
    if heart.random.chance(0.16) {
        // A heart that had stopped before the monitor first saw it.
        if heart.random.chance(0.55) {
            heart.p_waves(-3.0..SCENE_S + 1.0);
        }
        return heart.scene;
    }
    let change_s = heart.random.between(2.0, 1.6 * SCENE_S);
    let end_s = heart.play(-3.0..change_s);
    heart.play(end_s..SCENE_S + 1.0);
    heart.scene
}

impl Heart<'_> {
    fn know(&mut self, span: Range<f32>, known: Known) {
        self.scene.stretches.push(Stretch { span, known });
    }

    fn add(&mut self, time_s: f32, bump: impl Fn(&Look) -> Bump) {
        for (trace, look) in self.scene.traces.iter_mut().zip(&self.looks) {
            let own = bump(look);
            add_bump(&mut trace.wave, time_s + own.at_s, own.width_s, own.height);
        }
    }

    /// Waves come closer, and are shorter, after a short interval.
    fn add_p_wave(&mut self, time_s: f32, interval_s: f32) {
        let stretch = interval_s.min(1.2).sqrt();
        self.add(time_s, |look| Bump {
            at_s: look.p_wave.at_s * stretch,
            ..look.p_wave
        });
    }

    fn add_beat(
        &mut self,
        time_s: f32,
        interval_s: f32,
        class: BeatClass,
        is_wide: bool,
        gain: f32,
    ) {
        let gain = gain * if is_wide { self.wide_gain } else { 1.0 };
        let complex = |look: &Look| if is_wide { look.wide } else { look.narrow };
        for wave in 0..3 {
            self.add(time_s, |look| Bump {
                height: gain * complex(look).qrs[wave].height,
                ..complex(look).qrs[wave]
            });
        }
        let stretch = interval_s.min(1.2).sqrt().min(2.2 * interval_s);
        self.add(time_s, |look| {
            let usual = complex(look).t_wave;
            Bump {
                at_s: usual.at_s * stretch,
                width_s: usual.width_s * stretch.max(0.5),
                height: gain * usual.height * (2.0 * interval_s).min(1.0),
            }
        });
        self.scene.marks.push(Mark { time_s, class });
    }

    /// Plays one rhythm. Returns when the next may have its first beat.
    fn play(&mut self, span: Range<f32>) -> f32 {
        let rhythm = self.random.weighted(&[
            (Rhythm::Sinus, 0.3),
            (Rhythm::Racing, 0.14),
            (Rhythm::Irregular, 0.05),
            (Rhythm::HeartBlock, 0.09),
            (Rhythm::Standstill, 0.1),
            (Rhythm::Flat, 0.05),
            (Rhythm::Flutter, 0.08),
            (Rhythm::Paced, 0.08),
            (Rhythm::Tachycardia, 0.11),
            (Rhythm::Fibrillation, 0.05),
        ]);
        match rhythm {
            Rhythm::Sinus => self.sinus(span),
            Rhythm::Racing => {
                let rate_bpm = self
                    .random
                    .between(140.0, if self.is_newborn { 360.0 } else { 280.0 });
                self.steady(span, rate_bpm, 0.02, BeatClass::Unknown, false)
            }
            Rhythm::Irregular => {
                let rate_bpm = self.random.between(50.0, 170.0);
                self.steady(span, rate_bpm, 0.35, BeatClass::Normal, false)
            }
            Rhythm::HeartBlock => {
                self.p_waves(span.clone());
                let rate_bpm = self.random.between(15.0, 50.0);
                let is_wide = self.random.bool();
                self.steady(span, rate_bpm, 0.02, BeatClass::Unknown, is_wide)
            }
            Rhythm::Standstill => self.p_waves(span),
            Rhythm::Flat => span.end,
            Rhythm::Paced => self.paced(span),
            Rhythm::Tachycardia => {
                let rate_bpm = self.random.between(105.0, 250.0);
                self.steady(span, rate_bpm, 0.04, BeatClass::Ventricular, true)
            }
            Rhythm::Flutter => self.flutter(span),
            Rhythm::Fibrillation => self.fibrillation(span),
        }
    }

    fn steady(
        &mut self,
        span: Range<f32>,
        rate_bpm: f32,
        unevenness: f32,
        class: BeatClass,
        is_wide: bool,
    ) -> f32 {
        let unevenness = unevenness * self.random.between(0.0, 2.0).min(1.0);
        let alternans = if self.random.chance(0.15) {
            self.random.between(0.25, 1.0)
        } else {
            1.0
        };
        let has_p_waves = !is_wide && rate_bpm > 140.0 && unevenness < 0.1 && self.random.bool();
        let mut gains = [1.0, alternans].into_iter().cycle();
        let mut time_s = span.start;
        while time_s < span.end {
            let interval_s = 60.0 / rate_bpm * (1.0 + unevenness * self.random.between(-1.0, 1.0));
            self.add_beat(
                time_s,
                interval_s,
                class,
                is_wide,
                gains.next().unwrap_or(1.0),
            );
            if has_p_waves {
                self.add_p_wave(time_s, interval_s);
            }
            time_s += interval_s;
        }
        time_s
    }

    fn sinus(&mut self, span: Range<f32>) -> f32 {
        let rate_bpm = match (self.is_newborn, self.random.chance(0.2)) {
            (_, true) => self.random.log_between(14.0, 50.0),
            (true, false) => self.random.between(90.0, 190.0),
            (false, false) => self.random.between(45.0, 140.0),
        };
        let ectopy = *self.random.one_of(&[0.0, 0.0, 0.2, 1.0]);
        let is_wide = !self.is_newborn && self.random.chance(0.65);
        let class = if is_wide {
            BeatClass::Ventricular
        } else {
            BeatClass::Supraventricular
        };
        self.sinus_with(span, rate_bpm, ectopy, class)
    }

    /// `ectopy` is the chance that a beat of this class follows a normal one.
    fn sinus_with(
        &mut self,
        span: Range<f32>,
        rate_bpm: f32,
        ectopy: f32,
        class: BeatClass,
    ) -> f32 {
        let usual_s = 60.0 / rate_bpm;
        let swing = 0.15 * self.random.f32().powi(2);
        let is_wide = class == BeatClass::Ventricular;
        let has_bundle_branch_block = ectopy == 0.0 && rate_bpm < 115.0 && self.random.chance(0.2);
        let mut time_s = span.start;
        while time_s < span.end {
            let interval_s = usual_s * (1.0 + swing * (1.5 * time_s).sin());
            self.add_p_wave(time_s, interval_s);
            self.add_beat(
                time_s,
                interval_s,
                BeatClass::Normal,
                has_bundle_branch_block,
                1.0,
            );
            if usual_s > 0.5 && self.random.chance(ectopy) {
                let early_s = usual_s.min(1.1) * self.random.between(0.55, 0.75);
                self.add_beat(time_s + early_s, usual_s, class, is_wide, 1.0);
                time_s += if is_wide { interval_s } else { early_s };
            }
            time_s += interval_s;
        }
        time_s
    }

    fn p_waves(&mut self, span: Range<f32>) -> f32 {
        let interval_s = 60.0 / self.random.between(45.0, 130.0);
        let mut time_s = span.start + interval_s * self.random.f32();
        while time_s < span.end {
            self.add_p_wave(time_s, 1.0);
            time_s += interval_s;
        }
        time_s
    }

    /// The heart may not follow the spikes.
    fn paced(&mut self, span: Range<f32>) -> f32 {
        let interval_s = 60.0 / self.random.between(50.0, 95.0);
        let capture = *self.random.one_of(&[0.0, 0.7, 1.0, 1.0]);
        let spike = Spike::draw(self.random);
        let mut time_s = span.start;
        while time_s < span.end {
            self.scene
                .traces
                .iter_mut()
                .for_each(|trace| spike.add_to(trace, time_s));
            if self.random.chance(capture) {
                self.add_beat(time_s, interval_s, BeatClass::Paced, true, 1.0);
            }
            time_s += interval_s;
        }
        time_s
    }

    fn flutter(&mut self, mut span: Range<f32>) -> f32 {
        let hz = self.random.between(1.8, 5.0);
        if self.random.chance(0.4) {
            span.end = span
                .end
                .min(span.start + self.random.between(6.0, 12.0) / hz);
        }
        let twist = self.random.between(-1.0, 0.7).max(0.0);
        // Only a wave that is sharper on one side says which side is its beat.
        let has_beats = hz < 4.2 && self.random.chance(0.75);
        let sharpness = if has_beats { 0.13..0.5 } else { 0.0..0.13 };
        for trace in &mut self.scene.traces {
            let size = self.random.sign() * self.random.log_between(0.4, 1.4);
            let second = self.random.between(sharpness.start, sharpness.end);
            let third = second * self.random.between(0.0, 0.6);
            let skew = self.random.between(-1.2, 1.2);
            let twist_phase = self.random.between(0.0, TAU);
            for sample in samples_of(span.clone(), trace.wave.len()) {
                let time_s = sample as f32 / RATE;
                let phase = TAU * (hz * (time_s - span.start) - 0.5);
                let wave = phase.cos()
                    + second * (2.0 * phase + skew).cos()
                    + third * (3.0 * phase + 2.0 * skew).cos();
                let fade = (10.0 * (time_s - span.start).min(span.end - time_s)).min(1.0);
                trace.wave[sample] +=
                    size * fade * wave * (1.0 + twist * (2.0 * time_s + twist_phase).sin());
            }
        }
        if has_beats {
            let times_s = (0..).map(|beat| span.start + (beat as f32 + 0.5) / hz);
            let marks = times_s
                .take_while(|&time_s| time_s < span.end)
                .map(|time_s| Mark {
                    time_s,
                    class: BeatClass::Ventricular,
                });
            self.scene.marks.extend(marks);
        }
        let unsure = Known {
            has_all_beats: has_beats,
            ..Known::NOTHING
        };
        self.know(span.start - 0.1..span.end + LINGERS_S, unsure);
        let plain = Known {
            ventricular: Some(true),
            fibrillation: (hz < 3.6).then_some(false),
            ..unsure
        };
        self.know(span.start + 4.0 / hz..span.end, plain);
        span.end + self.random.between(0.3, 1.5)
    }

    fn fibrillation(&mut self, span: Range<f32>) -> f32 {
        let hz = self.random.between(3.8, 7.0);
        for trace in &mut self.scene.traces {
            let size = self.random.log_between(0.12, 0.9);
            for _ in 0..3 {
                let turn = TAU * hz * self.random.between(0.75, 1.3) / RATE;
                let height = size * self.random.between(0.2, 0.7);
                let unrest = self.random.between(0.0, 0.03);
                let mut phase = self.random.between(0.0, TAU);
                let mut pace = 0.0;
                for sample in samples_of(span.clone(), trace.wave.len()) {
                    pace = 0.99 * pace + unrest * self.random.normal();
                    phase += turn * (1.0 + pace);
                    trace.wave[sample] += height * phase.sin();
                }
            }
        }
        let unsure = Known {
            has_all_beats: true,
            ..Known::NOTHING
        };
        self.know(span.start..span.end + LINGERS_S, unsure);
        let plain = Known {
            ventricular: Some(true),
            fibrillation: Some(true),
            ..unsure
        };
        self.know(span.start + plain.shows_s()..span.end, plain);
        span.end + self.random.between(0.3, 2.0)
    }
}
