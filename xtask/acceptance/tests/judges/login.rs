//! Logins, which the head and the workers all check.

use mock_kinetica::{Cluster, User};

use crate::setup::PLAIN;
use crate::table::{SHARD_KEY, Table};
use crate::vendor::{Language, Login, Vendor};

for_both_clients!(
    a_password_or_a_token_opens_every_rank,
    a_wrong_or_missing_login_is_refused
);

const PASSWORD: Login = Login {
    user: Some("loader"),
    password: Some("open: sesame"),
    token: None,
};
const TOKEN: Login = Login {
    user: None,
    password: None,
    token: Some("a-token"),
};

async fn guarded_cluster() -> Cluster {
    let user = User::new("loader", "open: sesame").token("a-token");
    PLAIN.mock().user(user).start().await.unwrap()
}

async fn a_password_or_a_token_opens_every_rank(language: Language) {
    for login in [PASSWORD, TOKEN] {
        let cluster = guarded_cluster().await;
        let connected = Vendor::connect(&language, &cluster, login, false).await;
        let (mut vendor, _) = connected.unwrap();
        let table = Table::new("guarded", 24, &[SHARD_KEY]);
        vendor.create(&table).await.unwrap();
        vendor.insert(&table).await.unwrap();

        let reached: Vec<bool> = cluster.rows_received().iter().map(|n| *n > 0).collect();
        assert_eq!(reached, [false, true, true, true], "{login:?}");
        let read = vendor.read_records(&table).await.unwrap();
        table.assert_rows(read, &format!("{login:?}"));
    }
}

async fn a_wrong_or_missing_login_is_refused(language: Language) {
    let cluster = guarded_cluster().await;
    let (mut wrong_password, mut wrong_token) = (PASSWORD, TOKEN);
    wrong_password.password = Some("open");
    wrong_token.token = Some("another-token");
    for login in [wrong_password, wrong_token, Login::default()] {
        let connected = Vendor::connect(&language, &cluster, login, false).await;
        let error = connected.err().expect("the login must be refused");
        assert!(error.contains("Unauthorized"), "{login:?}: {error}");
    }
}
