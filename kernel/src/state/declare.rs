//! The macro that makes a struct of states a state.
//!
//! Invariant: a field that cannot be rolled back is reported at that field, and not again in each
//! method. The generated items assume their bounds, and one struct checks them.

use crate::{Data, State};
use std::marker::PhantomData;

/// Declares a struct that is a [`State`] because each of its fields is one.
///
/// Plain values are copied before each event. [`Logged`](crate::Logged),
/// [`LoggedVec`](crate::LoggedVec), [`LoggedQueue`](crate::LoggedQueue) and
/// [`LoggedMap`](crate::LoggedMap) save only what a handler writes. Structs declared this way
/// nest, and may have type parameters with one bound each.
///
/// ```
/// use backspin_kernel::{LoggedMap, LoggedQueue, state};
/// use serde::{Deserialize, Serialize};
///
/// state! {
///     #[derive(Clone, Default, Serialize, Deserialize)]
///     struct Station {
///         served: u64,
///         waiting: LoggedQueue<u32>,
///         visits: LoggedMap<u32, u64>,
///     }
/// }
/// ```
///
/// A field that could not be rolled back does not compile:
///
/// ```compile_fail,E0277
/// backspin_kernel::state! {
///     #[derive(Clone, serde::Serialize, serde::Deserialize)]
///     struct Station {
///         waiting: Vec<u32>,
///     }
/// }
/// ```
#[macro_export]
macro_rules! state {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident $(<$($parameter:ident: $bound:path),+>)? {
            $($(#[$field_attribute:meta])* $field_visibility:vis $field:ident: $kind:ty),+ $(,)?
        }
    ) => {
        $(#[$attribute])*
        $visibility struct $name $(<$($parameter: $bound),+>)? {
            $($(#[$field_attribute])* $field_visibility $field: $kind),+
        }

        // Under `for<'any>`, a bound that fails is no error where it is written.
        #[allow(dead_code, private_bounds)]
        const _: () = {
            struct __Check $(<$($parameter: $bound),+>)? (
                $($crate::IsState<$kind>,)+
                $crate::IsData<$name $(<$($parameter),+>)?>,
            );

            // Not a tuple, which would keep a public struct from having a field of a private type.
            pub struct __Mark $(<$($parameter: $bound),+>)?
            where
                $(for<'any> $kind: $crate::State),+
            {
                $($field: <$kind as $crate::State>::Mark),+
            }

            impl $(<$($parameter: $bound),+>)? ::core::clone::Clone for __Mark $(<$($parameter),+>)?
            where
                $(for<'any> $kind: $crate::State),+
            {
                #[inline]
                fn clone(&self) -> Self {
                    *self
                }
            }

            impl $(<$($parameter: $bound),+>)? ::core::marker::Copy for __Mark $(<$($parameter),+>)?
            where
                $(for<'any> $kind: $crate::State),+
            {
            }

            impl $(<$($parameter: $bound),+>)? $crate::State for $name $(<$($parameter),+>)?
            where
                for<'any> Self: $crate::Data,
                $(for<'any> $kind: $crate::State),+
            {
                type Mark = __Mark $(<$($parameter),+>)?;

                #[inline]
                fn mark(&self) -> Self::Mark {
                    __Mark { $($field: $crate::State::mark(&self.$field)),+ }
                }

                #[inline]
                fn restore(
                    &mut self,
                    mark: Self::Mark,
                ) -> ::core::result::Result<(), $crate::LogLost> {
                    $($crate::State::restore(&mut self.$field, mark.$field)?;)+
                    ::core::result::Result::Ok(())
                }

                #[inline]
                fn release(
                    &mut self,
                    mark: Self::Mark,
                ) -> ::core::result::Result<(), $crate::LogLost> {
                    $($crate::State::release(&mut self.$field, mark.$field)?;)+
                    ::core::result::Result::Ok(())
                }

                fn start_logging(&mut self, origins: &mut $crate::LogOrigins) {
                    $($crate::State::start_logging(&mut self.$field, origins);)+
                }

                #[inline(always)]
                fn count_logged_heap(&mut self, meter: $crate::HeapMeter) {
                    $($crate::State::count_logged_heap(&mut self.$field, meter);)+
                }

                #[inline]
                fn log_size(&self) -> $crate::LogSize {
                    $crate::LogSize::default() $(+ $crate::State::log_size(&self.$field))+
                }

                fn heap_bytes(&self, meter: $crate::HeapMeter) -> usize {
                    0 $(+ $crate::State::heap_bytes(&self.$field, meter))+
                }

                fn differing_field(
                    &self,
                    other: &Self,
                ) -> ::core::option::Option<::std::string::String> {
                    ::core::option::Option::None $(.or_else(|| {
                        $crate::State::differing_field(&self.$field, &other.$field)
                            .map(|path| ::std::format!(".{}{path}", ::core::stringify!($field)))
                    }))+
                }
            }
        };
    };
    ($($other:tt)*) => {
        ::core::compile_error!(
            "`state!` takes one struct with named fields, and one bound for each type parameter; \
             give each struct its own `state!`, and make an enum or a tuple struct a `CopyState` \
             or wrap it in `Logged`"
        );
    };
}

#[doc(hidden)]
pub struct IsData<Struct: Data>(PhantomData<Struct>);

#[doc(hidden)]
pub struct IsState<Field: State>(PhantomData<Field>);
