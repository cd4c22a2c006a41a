// Readings sent hop by hop over ns-3's lr-wpan MAC. ns3_driver.py builds and runs it.
//
// Standard input has a line "x y parent" for each node; the sink comes first. Standard output is
// one JSON object.

#include <ns3/core-module.h>
#include <ns3/lr-wpan-module.h>
#include <ns3/mobility-module.h>
#include <ns3/network-module.h>
#include <ns3/propagation-module.h>
#include <ns3/single-model-spectrum-channel.h>

#include <cstring>
#include <ctime>
#include <iostream>
#include <vector>

using namespace ns3;

namespace {

struct Mote {
  Ptr<LrWpanNetDevice> device;
  uint32_t parent;
};

struct Reading {
  Time taken;
  uint32_t holder;
};

std::vector<Mote> motes;
std::vector<Reading> readings;
Ptr<RandomVariableStream> gaps;
double seconds = 100, period = 10, latency = 0;
uint32_t payload = 20;
bool acks = true, poisson = false;
uint64_t attempts = 0, delivered = 0;

Mac16Address AddressOf(uint32_t node) {
  uint8_t bytes[] = {uint8_t((node + 1) >> 8), uint8_t(node + 1)};
  Mac16Address address;
  address.CopyFrom(bytes);
  return address;
}

void Send(uint32_t node, uint32_t reading) {
  std::vector<uint8_t> bytes(payload);
  std::memcpy(bytes.data(), &reading, sizeof reading);
  McpsDataRequestParams request;
  request.m_srcAddrMode = request.m_dstAddrMode = SHORT_ADDR;
  request.m_dstAddr = AddressOf(motes[node].parent);
  request.m_txOptions = acks ? TX_OPTION_ACK : TX_OPTION_NONE;
  motes[node].device->GetMac()->McpsDataRequest(request, Create<Packet>(bytes.data(), payload));
}

void Receive(uint32_t node, McpsDataIndicationParams, Ptr<Packet> packet) {
  uint32_t number;
  packet->CopyData(reinterpret_cast<uint8_t*>(&number), sizeof number);
  Reading& reading = readings[number];
  // ns-3 passes repeats up; the reading has moved on already if this is one.
  if (reading.holder == 0 || motes[reading.holder].parent != node) return;
  reading.holder = node;
  if (node != 0) return Send(node, number);
  delivered++;
  latency += (Simulator::Now() - reading.taken).GetSeconds();
}

void Sense(uint32_t node) {
  if (Simulator::Now().GetSeconds() >= seconds) return;
  readings.push_back({Simulator::Now(), node});
  Send(node, readings.size() - 1);
  Simulator::Schedule(Seconds(poisson ? gaps->GetValue() : period), Sense, node);
}

void CountAttempt(Ptr<const Packet> frame) { attempts += frame->GetSize() > 5; }

}  // namespace

int main(int argc, char** argv) {
  uint32_t seed = 1;
  double toSink = 0, between = 0, maxLoss = 111;
  CommandLine options;
  options.AddValue("seconds", "time for which readings are taken", seconds);
  options.AddValue("period", "mean seconds between a sensor's readings", period);
  options.AddValue("payload", "bytes, at least 4", payload);
  options.AddValue("acks", "ask for ACKs", acks);
  options.AddValue("poisson", "Poisson arrivals instead of periodic ones", poisson);
  options.AddValue("seed", "run number", seed);
  options.AddValue("to_sink", "dB lost on the sink's links; 0 for log-distance loss", toSink);
  options.AddValue("between", "dB lost between sensors, if to_sink is given", between);
  options.AddValue("max_loss", "dB beyond which the channel drops a signal", maxLoss);
  options.Parse(argc, argv);
  RngSeedManager::SetRun(seed);
  std::clock_t began = std::clock();

  auto channel = CreateObject<SingleModelSpectrumChannel>();
  channel->SetAttribute("MaxLossDb", DoubleValue(maxLoss));
  channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
  auto matrix = CreateObject<MatrixPropagationLossModel>();
  matrix->SetDefaultLoss(between);
  auto logDistance = CreateObject<LogDistancePropagationLossModel>();
  logDistance->SetPathLossExponent(4);
  logDistance->SetReference(1, 46);
  if (toSink) channel->AddPropagationLossModel(matrix);
  else channel->AddPropagationLossModel(logDistance);

  if (poisson) gaps = CreateObjectWithAttributes<ExponentialRandomVariable>("Mean", DoubleValue(period));
  else gaps = CreateObjectWithAttributes<UniformRandomVariable>("Max", DoubleValue(period));

  double x, y;
  for (uint32_t id = 0, parent; std::cin >> x >> y >> parent; id++) {
    auto device = CreateObject<LrWpanNetDevice>();
    auto place = CreateObject<ConstantPositionMobilityModel>();
    place->SetPosition(Vector(x, y, 0));
    device->SetAddress(AddressOf(id));
    device->SetChannel(channel);
    CreateObject<Node>()->AddDevice(device);
    device->GetPhy()->SetMobility(place);
    device->GetPhy()->TraceConnectWithoutContext("PhyTxBegin", MakeCallback(CountAttempt));
    device->GetMac()->SetMcpsDataIndicationCallback(MakeBoundCallback(Receive, id));
    motes.push_back({device, parent});
    if (id == 0) continue;
    if (toSink) matrix->SetLoss(place, motes[0].device->GetPhy()->GetMobility(), toSink);
    Simulator::Schedule(Seconds(gaps->GetValue()), Sense, id);
  }

  Simulator::Stop(Seconds(seconds + 2));
  Simulator::Run();
  std::cout << "{\"generated\": " << readings.size() << ", \"delivered\": " << delivered
            << ", \"latency\": " << (delivered ? latency / delivered : 0)
            << ", \"attempts\": " << attempts
            << ", \"cpu\": " << double(std::clock() - began) / CLOCKS_PER_SEC << "}\n";
  Simulator::Destroy();
}
