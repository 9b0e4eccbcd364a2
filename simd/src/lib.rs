//! Chooses between the vector and the portable version of a loop, for all crates of matoms.
//!
//! [`vectorized!`] compiles plain Rust a second time for vector instructions, and [`dispatch!`] calls code that is
//! written in them. The first asks [`Avx2::detect`] or [`has_avx512`] at each call, and the second goes by a token that
//! its caller got from [`Avx2::detect`]. [`stay_portable`] makes both of these tests fail.
//!
//! Apart from that, [`Kept`] filters a vector of four numbers, and [`four`] reads such a vector from a slice.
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

/// Whether [`stay_portable`] has been called.
static IS_PORTABLE: AtomicBool = AtomicBool::new(false);

/// Makes [`Avx2::detect`] and [`has_avx512`] find nothing from now on, so that every later call of a [`vectorized!`]
/// function runs its portable version. No result depends on the version.
///
/// It does not reach a token that was made before, with which [`dispatch!`] still runs AVX2, so call it first. Nor does
/// it reach what is chosen at compile time, such as the NEON code of [`Kept`], or the vector code of other libraries.
pub fn stay_portable() {
    IS_PORTABLE.store(true, Ordering::Relaxed);
}

/// Whether the processor has all these features of x86-64, and the process has not been told to stay portable.
macro_rules! may_use {
    ($($feature:tt),*) => {{
        #[cfg(target_arch = "x86_64")]
        let has_all = $(is_x86_feature_detected!($feature))&&*;
        #[cfg(not(target_arch = "x86_64"))]
        let has_all = false;
        has_all && !IS_PORTABLE.load(Ordering::Relaxed)
    }};
}

/// A token that proves that the processor has AVX2, BMI1, BMI2 and POPCNT. Only [`Avx2::detect`] makes one.
#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

impl Avx2 {
    /// Returns the token, or `None` on a processor without these features and after [`stay_portable`].
    #[inline]
    pub fn detect() -> Option<Self> {
        may_use!("avx2", "bmi1", "bmi2", "popcnt").then_some(Self(()))
    }
}

/// Whether the processor has AVX-512 F and DQ. It is `false` after [`stay_portable`].
#[inline]
pub fn has_avx512() -> bool {
    may_use!("avx512f", "avx512dq")
}

/// Calls the AVX2 or the portable version of a function that is written twice.
///
/// `dispatch!(token, name(a, b))` calls `avx2::name(a, b)` if `token` is `Some` [`Avx2`], and otherwise
/// `portable::name(a, b)`. Both modules must be in scope. `dispatch!(token, name(a, b) else other)` evaluates
/// `other` in place of the portable function.
///
/// The function in `avx2` must be safe to call but for needing the features that the token proves.
#[macro_export]
macro_rules! dispatch {
    // Without an `else`, the other version is the function of the same name in `portable`.
    ($token:expr, $name:ident$(::<$($constant:tt),*>)?($($argument:ident),*)) => {
        $crate::dispatch!(
            $token,
            $name$(::<$($constant),*>)?($($argument),*) else portable::$name$(::<$($constant),*>)?($($argument),*)
        )
    };
    ($token:expr, $name:ident$(::<$($constant:tt),*>)?($($argument:ident),*) else $otherwise:expr) => {
        // `identity` makes the compiler check the type of the token, on which the safety of the call rests.
        match ::core::convert::identity::<Option<$crate::Avx2>>($token) {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the token exists only where the features were detected.
            Some(_) => unsafe { avx2::$name$(::<$($constant),*>)?($($argument),*) },
            _ => {
                // The other version need not use every argument, which must not cause a warning.
                $(let _ = &$argument;)*
                $otherwise
            }
        }
    };
}

/// Defines a function whose body is compiled twice, for AVX2 and for any processor. Each call runs the best version
/// that the process may use. With `avx512,` before the function, there is a third version for AVX-512.
///
/// The functions that the body calls are compiled for vector instructions only as far as they are inlined.
#[macro_export]
macro_rules! vectorized {
    // This passes the features of AVX-512, and the test for them, on to the next rule.
    (avx512, $($function:tt)*) => {
        $crate::vectorized!(@("avx512f,avx512dq", $crate::has_avx512()), $($function)*);
    };
    // This cuts the function into its head, the rest of it, and the names of its arguments. It also lists the vector
    // versions, the best first, each with its features and the test for them. The AVX2 version shares the test of
    // `dispatch!`, which asks for more features than are enabled here, and so is safe.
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
    // This defines the portable function. Its first statements define each vector version as an inner function with
    // the same body, and return the result of the first whose test passes.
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
    // This puts one function together from its head, the rest of it, and statements to run before its body.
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
