//! Decides how to sign in to an object store, before anything is sent.
//!
//! Left without credentials, `object_store` asks the machine's metadata service. That hangs on most
//! machines, and on the rest uses an identity that the user may not have meant to use.

use std::collections::BTreeMap;

/// The store option by which a user asks for the metadata service.
pub(crate) const INSTANCE_CREDENTIALS: &str = "instance_credentials";

/// Store options under their canonical keys.
pub(crate) type Config = BTreeMap<String, String>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Provider {
    Amazon,
    Google,
    Azure,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SignIn {
    Anonymous,
    /// The options hold credentials, or say where to get them.
    Configured,
}

impl Provider {
    /// The sets of options that each keep the library away from the metadata service.
    fn credentials(self) -> &'static [&'static [&'static str]] {
        match self {
            Self::Amazon => &[
                &["aws_access_key_id"],
                &["aws_secret_access_key"],
                &["aws_web_identity_token_file", "aws_role_arn"],
            ],
            Self::Google => &[
                &["google_service_account"],
                &["google_service_account_key"],
                &["google_application_credentials"],
            ],
            Self::Azure => &[
                &["azure_storage_account_key"],
                &["azure_storage_sas_key"],
                &["azure_storage_token"],
                &[
                    "azure_storage_client_id",
                    "azure_storage_tenant_id",
                    "azure_storage_client_secret",
                ],
                &[
                    "azure_storage_client_id",
                    "azure_storage_tenant_id",
                    "azure_federated_token_file",
                ],
            ],
        }
    }

    /// How `config` signs in, or else the message with which it is refused.
    pub fn sign_in(self, config: &Config) -> Result<SignIn, String> {
        let is_on = |key: &str| {
            let words = ["1", "true", "on", "yes", "y"];
            config
                .get(key)
                .is_some_and(|value| words.contains(&value.to_ascii_lowercase().as_str()))
        };
        let (anonymous, switches, example): (_, &[&str], _) = match self {
            Self::Amazon => (
                "aws_skip_signature",
                &[],
                "access_key_id and secret_access_key",
            ),
            Self::Google => ("google_skip_signature", &[], "service_account"),
            Self::Azure => (
                "azure_skip_signature",
                &["azure_storage_use_emulator", "azure_use_azure_cli"],
                "account_key or sas_token",
            ),
        };
        let complete = |keys: &&[&str]| keys.iter().all(|&key| config.contains_key(key));
        if is_on(anonymous) {
            Ok(SignIn::Anonymous)
        } else if is_on(INSTANCE_CREDENTIALS)
            || switches.iter().any(|key| is_on(key))
            || self.credentials().iter().any(complete)
        {
            Ok(SignIn::Configured)
        } else {
            Err(format!(
                "no credentials were given; set {example} as store options or in the environment, \
                 skip_signature=true for public data, \
                 or {INSTANCE_CREDENTIALS}=true to use this machine's own identity"
            ))
        }
    }
}

/// Lays `explicit` over `environment`, leaving out what would defeat an explicit choice.
pub(crate) fn overlay(mut environment: Config, explicit: Config) -> Config {
    for (chosen, rival) in [
        ("aws_access_key_id", "aws_session_token"),
        ("aws_endpoint", "aws_endpoint_url_s3"),
    ] {
        if explicit.contains_key(chosen) {
            environment.remove(rival);
        }
    }
    environment.extend(explicit);
    environment
}
