//! Values as text, in the form that `parse` reads back.

use std::path::PathBuf;

use crate::denoiser::{Estimator, Gate, Quality, Voices, Warp};

pub trait Text {
    /// The word for having no such value.
    const UNSET: &str = "auto";

    fn text(&self) -> String;
}

macro_rules! texts {
    ($($type:ty: |$value:ident| $text:expr;)*) => {$(
        impl Text for $type {
            fn text(&self) -> String {
                let $value = self;
                $text.to_string()
            }
        }
    )*};
}

texts! {
    f64: |number| number;
    usize: |count| count;
    String: |name| name;
    bool: |is_on| if *is_on { "on" } else { "off" };
    Quality: |quality| quality.name();
    Estimator: |estimator| estimator.name();
    Voices: |voices| voices.name();
    Warp: |warp| match warp {
        Warp::Bark => "bark".into(),
        Warp::Coefficient(number) => number.text(),
    };
    Gate: |gate| match gate {
        Gate::Auto => "auto".into(),
        Gate::Off => "off".into(),
        Gate::Db(db) => db.text(),
    };
}

impl Text for PathBuf {
    const UNSET: &str = "none";

    fn text(&self) -> String {
        self.display().to_string()
    }
}

impl<T: Text> Text for Option<T> {
    fn text(&self) -> String {
        self.as_ref().map_or(T::UNSET.into(), T::text)
    }
}
