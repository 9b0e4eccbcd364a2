//! Chooses between the vector and the portable version of a loop, for all crates of matoms.
//!
//! [`vectorized!`] compiles plain Rust a second time for vector instructions, and [`dispatch!`] calls code that is
//! written in them. Both go by [`Avx2::detect`], so [`stay_portable`] holds for all of them.
//!
//! ```
//! matoms_simd::vectorized!(
//!     fn largest(values: &[u32]) -> u32 {
//!         values.iter().fold(0, |largest, &value| largest.max(value))
//!     }
//! );
//!
//! assert_eq!(largest(&[3, 9, 4]), 9);
//! matoms_simd::stay_portable();
//! assert!(matoms_simd::Avx2::detect().is_none() && !matoms_simd::has_avx512());
//! assert_eq!(largest(&[3, 9, 4]), 9);
//! ```

#![deny(missing_docs)]

mod kept;

use std::sync::atomic::{AtomicBool, Ordering};

pub use kept::{Kept, four};

static IS_PORTABLE: AtomicBool = AtomicBool::new(false);

/// From now on this process detects no vector instructions. No result depends on them.
pub fn stay_portable() {
    IS_PORTABLE.store(true, Ordering::Relaxed);
}

macro_rules! may_use {
    ($($feature:tt),*) => {{
        #[cfg(target_arch = "x86_64")]
        let has_all = $(is_x86_feature_detected!($feature))&&*;
        #[cfg(not(target_arch = "x86_64"))]
        let has_all = false;
        has_all && !IS_PORTABLE.load(Ordering::Relaxed)
    }};
}

/// Proof that the processor has AVX2, BMI1, BMI2 and POPCNT.
#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

impl Avx2 {
    /// `None` on other processors, and after [`stay_portable`].
    #[inline]
    pub fn detect() -> Option<Self> {
        may_use!("avx2", "bmi1", "bmi2", "popcnt").then_some(Self(()))
    }
}

/// Likewise for AVX-512 F and DQ.
#[inline]
pub fn has_avx512() -> bool {
    may_use!("avx512f", "avx512dq")
}

/// `dispatch!(token, name(a, b))` calls `avx2::name` if `token` is some [`Avx2`], and otherwise `portable::name`, or
/// what follows an `else`. The function of `avx2` must be safe but for needing features that the token proves.
#[macro_export]
macro_rules! dispatch {
    ($token:expr, $name:ident$(::<$($constant:tt),*>)?($($argument:ident),*)) => {
        $crate::dispatch!(
            $token,
            $name$(::<$($constant),*>)?($($argument),*) else portable::$name$(::<$($constant),*>)?($($argument),*)
        )
    };
    ($token:expr, $name:ident$(::<$($constant:tt),*>)?($($argument:ident),*) else $otherwise:expr) => {
        match ::core::convert::identity::<Option<$crate::Avx2>>($token) {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the token exists only where the features were detected.
            Some(_) => unsafe { avx2::$name$(::<$($constant),*>)?($($argument),*) },
            _ => {
                $(let _ = &$argument;)*
                $otherwise
            }
        }
    };
}

/// Defines a function that runs as AVX2 code where it may; after `avx512`, also as code for that.
/// What it calls is compiled likewise as far as it is inlined.
#[macro_export]
macro_rules! vectorized {
    (avx512, $($function:tt)*) => {
        $crate::vectorized!(@("avx512f,avx512dq", $crate::has_avx512()), $($function)*);
    };
    (
        $(@($features:literal, $is_there:expr),)?
        $(#[$attribute:meta])*
        $visibility:vis fn $name:ident$(<$generic:ident: $bound:path>)?($($argument:ident: $type:ty),* $(,)?)
        $(-> $result:ty)? $body:block
    ) => {
        $crate::vectorized! {
            @versions [$(($features, $is_there))? ("avx2", $crate::Avx2::detect().is_some())]
            {$(#[$attribute])* $visibility fn $name}
            {$(<$generic: $bound>)?($($argument: $type),*) $(-> $result)? $body}
            ($($argument),*)
        }
    };
    (
        @versions [$(($features:literal, $is_there:expr))*] {$($head:tt)*} $rest:tt $arguments:tt
    ) => {
        $crate::vectorized! { @define {$($head)*} $rest {$(
            #[cfg(target_arch = "x86_64")]
            if $is_there {
                $crate::vectorized! { @define {#[target_feature(enable = $features)] fn version} $rest {} }
                // SAFETY: the features were detected just now.
                return unsafe { version $arguments };
            }
        )*} }
    };
    (
        @define {$($head:tt)*}
        {$(<$generic:ident: $bound:path>)?($($argument:ident: $type:ty),*) $(-> $result:ty)? $body:block}
        {$($first:tt)*}
    ) => {
        $($head)* $(<$generic: $bound>)?($($argument: $type),*) $(-> $result)? {
            $($first)*
            $body
        }
    };
}
