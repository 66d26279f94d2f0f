<?xml version="1.0" encoding="UTF-8"?>
<!-- Nodes that start at the same instant can miss each other's first announcements, and then wait
     3 s for the next. The triglide command therefore has Fast DDS announce for a little longer. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <participant profile_name="triglide" is_default_profile="true">
    <rtps>
      <builtin>
        <discovery_config>
          <initialAnnouncements>
            <count>20</count>
            <period><sec>0</sec><nanosec>100000000</nanosec></period>
          </initialAnnouncements>
        </discovery_config>
      </builtin>
      <!-- Fast DDS 3.2 can crash when a node ends while it is asked for a message type, and the
           one that asked then never matches that topic. ROS matches by name, and needs no more. -->
      <propertiesPolicy>
        <properties>
          <property>
            <name>fastdds.type_propagation</name>
            <value>registration_only</value>
          </property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
  <!-- A node that stands still for a second can lose a message, and all later ones wait for it. The
       sender finds that out at its next heartbeat, by default after 3 s, which would abort a goal. -->
  <data_writer profile_name="triglide_writer" is_default_profile="true">
    <times>
      <heartbeat_period><sec>0</sec><nanosec>100000000</nanosec></heartbeat_period>
    </times>
  </data_writer>
</profiles>
