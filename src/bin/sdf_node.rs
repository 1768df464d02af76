//! The ROS 2 node.

fn main() {
    twoview_sdf::node_main()
}
