//! The six parameter services and `/parameter_events`, served from the table.

use anyhow::Result;
use r2r::builtin_interfaces::msg::Time;
use r2r::rcl_interfaces::msg::{
    self, FloatingPointRange, IntegerRange, ListParametersResult, ParameterDescriptor,
    ParameterEvent, ParameterType, ParameterValue, SetParametersResult,
};
use r2r::rcl_interfaces::srv::{
    DescribeParameters, GetParameterTypes, GetParameters, ListParameters, SetParameters,
    SetParametersAtomically,
};
use r2r::{Node, Publisher, QosProfile, WrappedServiceTypeSupport};

use crate::node::ros::Inbox;
use crate::parameters::{Field, PARAMETERS, Parameter, Settings, Value};

const BOOL: u8 = ParameterType::PARAMETER_BOOL as u8;
const INTEGER: u8 = ParameterType::PARAMETER_INTEGER as u8;
const DOUBLE: u8 = ParameterType::PARAMETER_DOUBLE as u8;
const STRING: u8 = ParameterType::PARAMETER_STRING as u8;
const NOT_SET: u8 = ParameterType::PARAMETER_NOT_SET as u8;

/// Answers the request that waits at one service, if any.
type Service = Box<dyn FnMut(&mut Settings) -> r2r::Result<()>>;

pub struct ParameterServer {
    node_name: String,
    services: [Service; 6],
    events: Publisher<ParameterEvent>,
    /// The settings as of the last event.
    announced: Option<Settings>,
}

impl ParameterServer {
    pub fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            node_name: node.fully_qualified_name()?,
            events: node.create_publisher("/parameter_events", QosProfile::parameter_events())?,
            announced: None,
            services: [
                service::<ListParameters::Service>(node, "~/list_parameters", list)?,
                service::<DescribeParameters::Service>(node, "~/describe_parameters", describe)?,
                service::<GetParameterTypes::Service>(node, "~/get_parameter_types", get_types)?,
                service::<GetParameters::Service>(node, "~/get_parameters", get)?,
                service::<SetParameters::Service>(node, "~/set_parameters", set_each)?,
                service::<SetParametersAtomically::Service>(
                    node,
                    "~/set_parameters_atomically",
                    set_atomically,
                )?,
            ],
        })
    }

    /// Answers the waiting requests. An error is a reply that could not be sent.
    pub fn serve(&mut self, settings: &mut Settings) -> r2r::Result<()> {
        self.services
            .iter_mut()
            .try_for_each(|serve| serve(settings))
    }

    /// Publishes what changed since the last call; the first call declares everything.
    pub fn announce(&mut self, settings: &Settings, stamp: Time) -> r2r::Result<()> {
        if self.announced.as_ref() == Some(settings) {
            return Ok(());
        }
        let before = self.announced.replace(settings.clone());
        let mut event = ParameterEvent {
            stamp,
            node: self.node_name.clone(),
            ..Default::default()
        };
        for parameter in PARAMETERS {
            let value = parameter.get(settings);
            let list = match &before {
                None => &mut event.new_parameters,
                Some(before) if parameter.get(before) != value => &mut event.changed_parameters,
                Some(_) => continue,
            };
            list.push(msg::Parameter {
                name: parameter.name.to_owned(),
                value: to_message(value),
            });
        }
        self.events.publish(&event)
    }
}

fn service<T: WrappedServiceTypeSupport + 'static>(
    node: &mut Node,
    name: &str,
    answer: fn(&mut Settings, &T::Request) -> T::Response,
) -> Result<Service> {
    let mut requests = Inbox::new(node.create_service::<T>(name, QosProfile::parameters())?);
    Ok(Box::new(move |settings| {
        requests.take().map_or(Ok(()), |request| {
            let response = answer(settings, &request.message);
            request.respond(response)
        })
    }))
}

/// No name has a dot in it, so depth does not matter and a prefix is a whole name.
fn list(_: &mut Settings, request: &ListParameters::Request) -> ListParameters::Response {
    let names = PARAMETERS
        .iter()
        .map(|parameter| parameter.name.to_owned())
        .filter(|name| request.prefixes.is_empty() || request.prefixes.contains(name))
        .collect();
    let prefixes = Vec::new();
    ListParameters::Response {
        result: ListParametersResult { names, prefixes },
    }
}

fn describe(
    settings: &mut Settings,
    request: &DescribeParameters::Request,
) -> DescribeParameters::Response {
    let descriptors = request.names.iter().map(|name| descriptor(settings, name));
    DescribeParameters::Response {
        descriptors: descriptors.collect(),
    }
}

fn get_types(
    settings: &mut Settings,
    request: &GetParameterTypes::Request,
) -> GetParameterTypes::Response {
    let types = request.names.iter().map(|name| value(settings, name).type_);
    GetParameterTypes::Response {
        types: types.collect(),
    }
}

fn get(settings: &mut Settings, request: &GetParameters::Request) -> GetParameters::Response {
    let values = request.names.iter().map(|name| value(settings, name));
    GetParameters::Response {
        values: values.collect(),
    }
}

fn set_each(settings: &mut Settings, request: &SetParameters::Request) -> SetParameters::Response {
    let results = request.parameters.chunks(1).map(|one| set(settings, one));
    SetParameters::Response {
        results: results.collect(),
    }
}

fn set_atomically(
    settings: &mut Settings,
    request: &SetParametersAtomically::Request,
) -> SetParametersAtomically::Response {
    SetParametersAtomically::Response {
        result: set(settings, &request.parameters),
    }
}

/// Applies all of `changes` or none.
fn set(settings: &mut Settings, changes: &[msg::Parameter]) -> SetParametersResult {
    let outcome = changed(settings, changes).map(|changed| *settings = changed);
    SetParametersResult {
        successful: outcome.is_ok(),
        reason: outcome.err().map(|e| e.to_string()).unwrap_or_default(),
    }
}

/// A read-only parameter may be given the value it has, so that a dump loads back cleanly.
fn changed(settings: &Settings, changes: &[msg::Parameter]) -> Result<Settings> {
    let mut changed = settings.clone();
    for change in changes {
        let (parameter, value) = (Parameter::named(&change.name)?, from_message(&change.value));
        anyhow::ensure!(
            !parameter.read_only || value == parameter.get(settings),
            "parameter '{}' is read-only; set it at start-up to {}",
            parameter.name,
            parameter.allowed()
        );
        parameter.set(&mut changed, value)?;
    }
    Ok(changed)
}

fn value(settings: &Settings, name: &str) -> ParameterValue {
    Parameter::named(name)
        .map(|parameter| to_message(parameter.get(settings)))
        .unwrap_or_default()
}

fn descriptor(settings: &Settings, name: &str) -> ParameterDescriptor {
    let mut descriptor = ParameterDescriptor {
        name: name.to_owned(),
        type_: value(settings, name).type_,
        ..Default::default()
    };
    let Ok(parameter) = Parameter::named(name) else {
        return descriptor;
    };
    descriptor.description = parameter.description.to_owned();
    descriptor.read_only = parameter.read_only;
    match &parameter.field {
        Field::Bool(_) => {}
        Field::Choice(_) | Field::Frame(..) | Field::JsonFile(_) => {
            descriptor.additional_constraints = parameter.allowed()
        }
        Field::Integer(range, _) => descriptor.integer_range.push(IntegerRange {
            from_value: *range.start() as i64,
            to_value: *range.end() as i64,
            step: 1,
        }),
        Field::Double(range, _) => descriptor.floating_point_range.push(FloatingPointRange {
            from_value: *range.start(),
            to_value: *range.end(),
            step: 0.0,
        }),
    }
    descriptor
}

fn to_message(value: Value) -> ParameterValue {
    let mut message = ParameterValue::default();
    match value {
        Value::Bool(value) => (message.type_, message.bool_value) = (BOOL, value),
        Value::Integer(value) => (message.type_, message.integer_value) = (INTEGER, value),
        Value::Double(value) => (message.type_, message.double_value) = (DOUBLE, value),
        Value::Text(value) => (message.type_, message.string_value) = (STRING, value),
        Value::Other(_) => {}
    }
    message
}

fn from_message(message: &ParameterValue) -> Value {
    match message.type_ {
        BOOL => Value::Bool(message.bool_value),
        INTEGER => Value::Integer(message.integer_value),
        DOUBLE => Value::Double(message.double_value),
        STRING => Value::Text(message.string_value.clone()),
        NOT_SET => Value::Other("unset"),
        _ => Value::Other("an array"),
    }
}
