//! Why a connection to the broker failed, and what to do about it.

use std::io;

use rumqttc::TlsError;
use rumqttc::v5::mqttbytes::v5::ConnectReturnCode;
use rumqttc::v5::{ConnectionError, StateError};
use rustls::{AlertDescription, CertificateError};

use super::broker::{Broker, PASSWORD_VARIABLE};

const OLD_PROTOCOL: &str =
    "it speaks only MQTT 3.1.1; turn on MQTT 5 there, or use Mosquitto 1.6 or later";

pub fn explain(error: &ConnectionError, broker: &Broker) -> String {
    match error {
        ConnectionError::ConnectionRefused(
            ConnectReturnCode::BadUserNamePassword | ConnectReturnCode::NotAuthorized,
        ) => {
            format!(
                "it refuses the user or the password; check {PASSWORD_VARIABLE} or --password-file"
            )
        }
        ConnectionError::ConnectionRefused(
            ConnectReturnCode::UnsupportedProtocolVersion
            | ConnectReturnCode::RefusedProtocolVersion,
        ) => OLD_PROTOCOL.into(),
        ConnectionError::ConnectionRefused(code) => {
            format!("it refuses us ({code:?}); its log says why")
        }
        ConnectionError::Timeout(_) => "it does not answer".into(),
        ConnectionError::Io(error)
        | ConnectionError::Tls(TlsError::Io(error))
        | ConnectionError::MqttState(StateError::Io(error)) => of_io(error, broker),
        ConnectionError::MqttState(StateError::Deserialization(
            rumqttc::v5::mqttbytes::Error::Io(error),
        )) => of_io(error, broker),
        // The refusal of an older broker is too short to be one of MQTT 5.
        ConnectionError::MqttState(StateError::Deserialization(_)) => {
            format!("its answer cannot be read; either {OLD_PROTOCOL}, or this is not its port")
        }
        ConnectionError::MqttState(StateError::ConnectionAborted) => closed(broker),
        other => other.to_string().trim_start_matches("Mqtt state: ").into(),
    }
}

fn closed(broker: &Broker) -> String {
    let cause = match broker.tls {
        Some(_) => "it may want a client certificate (--cert-file), or speak only MQTT 3.1.1",
        None => "it may want TLS (mqtts://), or speak only MQTT 3.1.1",
    };
    format!("it closed the connection; unless it has stopped, {cause}")
}

fn of_io(error: &io::Error, broker: &Broker) -> String {
    match (
        error.get_ref().and_then(|inner| inner.downcast_ref()),
        error.kind(),
    ) {
        (Some(error), _) => of_tls(error),
        (None, io::ErrorKind::ConnectionRefused) => {
            "nothing listens at its address; check that it is running".into()
        }
        (
            None,
            io::ErrorKind::ConnectionReset
            | io::ErrorKind::UnexpectedEof
            | io::ErrorKind::BrokenPipe,
        ) => closed(broker),
        (None, _) => error.to_string(),
    }
}

fn of_tls(error: &rustls::Error) -> String {
    use rustls::Error::{AlertReceived, InvalidCertificate, InvalidMessage};
    // The checker's own faults are told apart only by their names.
    let is = |name: &str| format!("{error:?}").contains(name);
    match error {
        InvalidCertificate(_) if is("UnsupportedCertVersion") => "its certificate is of X.509 version 1, which names no host; issue it again with a subjectAltName".into(),
        InvalidCertificate(_) if is("CaUsedAsEndEntity") => "its certificate is self-signed as an authority; give it one that an authority has signed, with CA:false, and name that authority in --ca-file".into(),
        InvalidCertificate(CertificateError::UnknownIssuer | CertificateError::BadSignature) => {
            format!("{error}; it is self-signed, or signed by another authority than that of --ca-file")
        }
        InvalidCertificate(_) if is("NotValidForName") => format!("{error}; use the host's name as its certificate has it"),
        InvalidCertificate(_) if is("Expired") || is("NotValidYet") => format!("{error}; check this computer's clock, or renew the certificate"),
        AlertReceived(AlertDescription::CertificateRequired | AlertDescription::HandshakeFailure) => "it wants a client certificate; give --cert-file and --key-file".into(),
        AlertReceived(AlertDescription::UnknownCA | AlertDescription::BadCertificate | AlertDescription::DecryptError | AlertDescription::CertificateExpired) => {
            "it does not accept our client certificate; check who signed --cert-file, and its dates".into()
        }
        InvalidMessage(_) => "it does not speak TLS on this port; check the port, or write mqtt://".into(),
        _ => error.to_string(),
    }
}
