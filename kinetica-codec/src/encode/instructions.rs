//! Runs the hot loops with the widest vector instructions that the processor has.
//!
//! The loops are ordinary Rust. They are compiled once for each set, and one is chosen at run time.

/// A set of instructions that this processor has. Only [`Self::available`] makes one.
#[derive(Debug, Clone, Copy)]
pub(super) struct Instructions(Set);

#[derive(Debug, Clone, Copy)]
enum Set {
    Baseline,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

/// Names a set's features once, for the check and for the code, so that the two cannot differ.
#[cfg(target_arch = "x86_64")]
macro_rules! set {
    ($name:ident: $($feature:tt),+) => {
        mod $name {
            pub fn is_available() -> bool {
                $(is_x86_feature_detected!($feature))&&+
            }

            #[inline(never)]
            $(#[target_feature(enable = $feature)])+
            pub fn run<T>(work: impl FnOnce() -> T) -> T {
                work()
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
set!(avx2: "avx2", "bmi2", "lzcnt");
#[cfg(target_arch = "x86_64")]
set!(avx512: "avx2", "avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl", "bmi2", "lzcnt");

impl Instructions {
    /// From the narrowest to the widest.
    pub fn available() -> impl Iterator<Item = Self> {
        let sets = [
            Some(Set::Baseline),
            #[cfg(target_arch = "x86_64")]
            avx2::is_available().then_some(Set::Avx2),
            #[cfg(target_arch = "x86_64")]
            avx512::is_available().then_some(Set::Avx512),
        ];
        sets.into_iter().flatten().map(Self)
    }

    pub fn widest() -> Self {
        Self::available().last().unwrap_or(Self(Set::Baseline))
    }

    #[cfg(target_arch = "x86_64")]
    pub fn has_avx2(self) -> bool {
        matches!(self.0, Set::Avx2 | Set::Avx512)
    }

    /// Only code that is inlined into `work` gets the instructions, so mark it `#[inline(always)]`.
    #[inline(always)]
    #[cfg_attr(target_arch = "x86_64", expect(unsafe_code))]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        match self.0 {
            Set::Baseline => work(),
            // SAFETY: the function only needs its features, and `available` found them before it made this value.
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => unsafe { avx2::run(work) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => unsafe { avx512::run(work) },
        }
    }
}
