//! A request and a response for each endpoint, for use with [`Client::call`](crate::Client::call).
//!
//! Fields are named as in Kinetica's API reference, which also lists each call's options. Table
//! names are sent as they are written here; [`Client::wire_name`](crate::Client::wire_name) gives
//! the form that a server expects. A field that an older server does not send is empty.
//!
//! ```
//! use kinetica_client::api::{END_OF_SET, GetRecordsByColumn};
//!
//! let request = GetRecordsByColumn {
//!     table_name: "demo.trips".into(),
//!     column_names: vec!["id".into(), "fare".into()],
//!     limit: END_OF_SET,
//!     encoding: "binary".into(),
//!     ..Default::default()
//! };
//! ```

use std::collections::BTreeMap;

use crate::avro::{Decode, Encode};

/// The string map that holds a request's options and a response's extra information.
pub type Options = BTreeMap<String, String>;

/// The properties of each column, such as `primary_key` or `char16`, by column name.
pub type Properties = BTreeMap<String, Vec<String>>;

/// The `limit` that asks for as many rows as the server puts in one reply.
pub const END_OF_SET: i64 = -9999;

/// A request of this module. It cannot be implemented elsewhere.
pub trait Request: sealed::Rules + Encode + Send + Sync {
    /// What the server answers.
    type Response: Decode + Send;

    /// The endpoint's path, such as `/has/table`.
    const PATH: &'static str;
}

mod sealed {
    /// What the client must know about a request before sending it.
    pub trait Rules {
        /// The first server line with the endpoint, if that is later than 6.2.
        const SINCE: Option<(u8, u8)> = None;

        /// Whether it can change anything on the server.
        fn writes(&self) -> bool;

        /// Whether sending it twice leaves the server as sending it once does.
        fn repeatable(&self) -> bool {
            !self.writes()
        }

        /// What it drops or empties, if it does.
        fn destroys(&self) -> Option<String> {
            None
        }

        /// Why it must not be sent, if it must not.
        fn refusal(&self) -> Option<&'static str> {
            None
        }
    }
}

/// Declares a request, whose fields go on the wire in the order given, followed by `options`.
macro_rules! request {
    (
        $(#[$doc:meta])*
        $name:ident = $path:literal -> $response:ident {
            $($(#[$field_doc:meta])* $field:ident: $type:ty,)*
        }
    ) => {
        $(#[$doc])*
        #[doc = concat!("\n\nThe request of `", $path, "`.")]
        #[derive(Debug, Clone, Default, PartialEq, Eq)]
        pub struct $name {
            $($(#[$field_doc])* pub $field: $type,)*
            /// Optional parameters. Booleans are `true` and `false`.
            pub options: $crate::api::Options,
        }

        impl $crate::api::Request for $name {
            type Response = $response;
            const PATH: &'static str = $path;
        }

        impl $crate::avro::Encode for $name {
            fn encode(&self, out: &mut Vec<u8>) {
                $($crate::avro::Encode::encode(&self.$field, out);)*
                $crate::avro::Encode::encode(&self.options, out);
            }
        }
    };
}

/// Declares a response without saying how it is decoded.
macro_rules! response_struct {
    ($name:ident to $request:ident { $($(#[$doc:meta])* $field:ident: $type:ty,)* }) => {
        #[doc = concat!("The answer to [`", stringify!($request), "`].")]
        #[derive(Debug, Clone, Default, PartialEq)]
        #[non_exhaustive]
        pub struct $name {
            $($(#[$doc])* pub $field: $type,)*
            /// Extra information. It is empty before 7.0.
            pub info: $crate::api::Options,
        }
    };
}

/// Declares a request and its response, whose fields come in the order given, followed by `info`.
macro_rules! endpoint {
    (
        $(#[$doc:meta])*
        $name:ident = $path:literal { $($request:tt)* }
        $response:ident { $($(#[$field_doc:meta])* $field:ident: $type:ty,)* }
    ) => {
        request! { $(#[$doc])* $name = $path -> $response { $($request)* } }
        response_struct! { $response to $name { $($(#[$field_doc])* $field: $type,)* } }

        impl $crate::avro::Decode for $response {
            fn decode(input: &mut bytes::Bytes) -> Result<Self, $crate::avro::Malformed> {
                Ok(Self {
                    $($field: $crate::avro::Decode::decode(input)?,)*
                    info: $crate::avro::decode_info(input)?,
                })
            }
        }
    };
}

mod catalog;
mod monitors;
mod read;
mod rules;
mod system;
mod write;

pub use self::catalog::*;
pub use self::monitors::*;
pub use self::read::*;
pub use self::system::*;
pub use self::write::*;

/// Options with each of the given keys set to `true`.
pub(crate) fn switched_on<const N: usize>(keys: [&str; N]) -> Options {
    keys.map(|key| (key.to_owned(), "true".to_owned())).into()
}
